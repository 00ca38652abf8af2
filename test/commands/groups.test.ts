/** How the gateway stores the groups of a Compute answer: branches, exclusions, and results too large to buffer. */
import { join } from "node:path";
import { elementName, ResultKind, resultParts } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { anyPath } from "@fornix/io/files";
import { readHistory, storagePolicy } from "@fornix/provenance";
import { createStorage } from "@fornix/storage";
import { summarised } from "../../services/gateway/src/events.js";
import { collect, reportStatus } from "../../services/gateway/src/maintenance.js";
import { withStudy } from "../../services/gateway/src/open-study.js";
import { run, validate } from "../../services/gateway/src/run.js";
import { CALL, embedded, readStore, requestFor } from "../support/embedded.js";
import { smallStudy, writeImage } from "../support/study.js";
import { answerOf, statesOf } from "../support/upkeep.js";

const CAPACITY = { jobs: 1, memoryBytes: 2 ** 32 };
const METHODS = {
  run: (study) => run(study, {}, CAPACITY, CALL),
  force: (study) => run(study, { force: true }, CAPACITY, CALL),
  validate: (study) => validate(study, CAPACITY, CALL),
  status: (study) => reportStatus(study, CALL),
  collect: (study) => collect(study, CALL),
};
const SHORT = { reason: "Too short.", excluded: true };
const BROKEN = { reason: "No such column.", excluded: false };
const LARGE = Float64Array.from({ length: 600_000 }, (_, i) => i);

/** Each marker but "m" is on a branch of its own name. `failures` are by marker; the `large` ones give LARGE. */
function branchedStudy(names, storage = {}, subjects = ["sub-01"]) {
  const { folder, pipeline } = smallStudy({ subjects, volumes: 4 });
  const path = join(folder, "out/features.hdf5");
  async function call(method, { failures = {}, large = [], wrap = (service) => service } = {}) {
    const computed = [];
    const failureOf = ({ name, branch = "" }) => failures[name] && { branch, ...failures[name] };
    const plain = (request, marker) => ({ ...request, markers: [{ ...marker, branch: undefined }] });
    const branching = (service) => ({
      ...service,
      estimate: async (request, own) => ({
        ...(await service.estimate(plain(request, request.markers[0]), own)),
        failures: request.markers.flatMap((marker) => failureOf(marker) ?? []),
      }),
      async *compute(request, own) {
        for (const marker of request.markers) {
          computed.push(marker.name);
          const isLarge = large.includes(marker.name);
          const axes = { kind: ResultKind.TIMESERIES, columns: ["A"], rows: [] };
          const whole = { feature: `BOLD_${marker.name}_aggregation`, axes, shape: [LARGE.length, 1], coverage: [] };
          const parts = isLarge ? [...resultParts({ ...whole, values: LARGE })] : [];
          const failure = failureOf(marker);
          for (const result of failure ? parts.slice(0, -1) : parts) yield { part: { $case: "result", result } };
          if (failure?.thrown) throw badInput(failure.reason);
          if (failure) yield { part: { $case: "failure", failure } };
          for await (const { part } of failure ? [] : service.compute(plain(request, marker), own)) {
            if (part.trace) yield { part: { ...part, trace: { ...part.trace, branch: marker.branch } } };
            else if (!isLarge) yield { part };
          }
        }
      },
    });
    const services = embedded({
      wrap: (role, service) => (role === "markers" ? branching(service) : role === "storage" ? wrap(service) : service),
    });
    const written = pipeline({ markers: names.map((name) => ({ ...pipeline().markers[0], name })) });
    const request = requestFor(folder, { ...written, storage: { ...written.storage, ...storage } });
    const onBranch = ({ marker, ...rest }) => ({
      ...rest,
      marker: { ...marker, branch: marker.name === "m" ? undefined : marker.name },
    });
    const use = ({ plan, ...study }) =>
      METHODS[method]({ ...study, plan: { ...plan, markers: plan.markers.map(onBranch) } });
    const answer = await answerOf(summarised(withStudy(request, services, CALL, use)));
    return { ...answer, computed, state: statesOf(answer)["sub-01"], outcome: answer.outcomes["sub-01"] };
  }
  return {
    call,
    path,
    change: (value) => writeImage(folder, "study/sub-01/bold.nii.gz", () => value, { volumes: 4 }),
    stored: async () => Object.keys(await readStore(path)).map((name) => name.split("_")[1]),
    history: () => readHistory(embedded().storage, { store: { place: { $case: "path", path } } }, CALL),
  };
}

describe.each([true, false])("with single_output %s", (single_output) => {
  test("a failed branch withdraws only its own stale results, and only it is computed again", async () => {
    const { call, change, stored } = branchedStudy(["a", "b", "c"], { single_output });
    await call("run");
    change(7);
    const failures = { b: BROKEN };
    const state = 'failed: In the branch "b": No such column.';
    expect((await call("validate", { failures })).state).toBe(state);
    const failed = await call("run", { failures, large: ["b"] });
    expect(failed.state).toBe(`${state} Its stale results were removed: BOLD_b_aggregation.`);
    expect((await call("status")).state).toBe(failed.state);
    expect([(await call("collect")).warnings, await stored()]).toEqual([[], ["a", "c"]]);
    expect(await call("run")).toMatchObject({ state: "stored", computed: ["b"] });
  });

  test("an excluded element is skipped until its inputs change", async () => {
    const { call, change, stored, history } = branchedStudy(["m"], { single_output });
    const [failures, state] = [{ m: SHORT }, "skipped: Too short."];
    await call("run");
    await call("collect");
    change(7);
    for (const method of ["validate", "run", "status", "collect"])
      expect(await call(method, { failures })).toMatchObject({ state, summary: { failed: 0, skipped: 1 } });
    expect(await stored()).toEqual([]);
    expect((await history()).attempts).toMatchObject([
      { exclusion: { reason: "Too short.", features: [{ name: "BOLD_m_aggregation" }] }, features: [] },
    ]);
    expect(await call("run")).toMatchObject({ state, computed: [] });
    expect(await call("force", { failures })).toMatchObject({ state, computed: ["m"] });
    change(8);
    expect((await call("status")).state).toBe("pending: the BOLD file changed");
    expect((await call("run")).state).toBe("stored");
    await call("collect");
    expect([await stored(), (await history()).attempts.length]).toEqual([["m"], 1]);
  });

  test("an exclusion gives way even where no result may be replaced", async () => {
    const { call, change } = branchedStudy(["m"], { single_output, overwrite: false });
    await call("run", { failures: { m: SHORT } });
    expect((await call("force", { failures: { m: SHORT } })).computed).toEqual(["m"]);
    change(7);
    expect([(await call("run")).state, (await call("status")).state]).toEqual(["stored", "stored"]);
  });
});

test("an excluded branch is a warning if another is stored, in this run or an earlier one", async () => {
  const { call } = branchedStudy(["a", "b"]);
  const expected = { state: "stored", outcome: { warnings: ['The branch "b" is excluded: Too short.'] } };
  await call("run", { failures: { b: BROKEN } });
  for (const method of ["run", "status", "force"])
    expect(await call(method, { failures: { b: SHORT } })).toMatchObject(expected);
  expect((await call("force", { failures: { a: SHORT, b: SHORT } })).state).toMatch(/^skipped: .*"a".*"b"/);
});

describe("large results", () => {
  const watching = (writes, declares) => (service) => ({
    ...service,
    check: async (...given) => ({ ...(await service.check(...given)), ...(!declares && { storagePolicy: undefined }) }),
    write(requests, own) {
      const recordAt = [];
      writes.push(recordAt);
      async function* watched() {
        for await (const request of requests) yield (recordAt.push(Boolean(request.record)), request);
      }
      return service.write(watched(), own);
    },
  });

  test.each([true, false])(
    "come before their record only if storage declares that it may be so: %s",
    async (declares) => {
      const { call, path } = branchedStudy(["m"]);
      const writes = [];
      expect((await call("run", { large: ["m"], wrap: watching(writes, declares) })).state).toBe("stored");
      expect(writes.map((recordAt) => recordAt.indexOf(true))).toEqual([declares ? writes[0].length - 1 : 0]);
      const values = (await readStore(path)).BOLD_m_aggregation.values["sub-01"];
      expect([values.length, values.every((value, i) => value === i)]).toEqual([LARGE.length, true]);
    },
  );

  test("that were stored stay when the call then breaks off, and its error is the reason", async () => {
    const { call, change, stored } = branchedStudy(["a", "b"]);
    await call("run");
    change(7);
    const { state } = await call("run", { large: ["a", "b"], failures: { b: { ...BROKEN, thrown: true } } });
    expect(state).toBe("failed: No such column. Its stale results were removed: BOLD_b_aggregation.");
    expect(await stored()).toEqual(["a"]);
  });
});

describe("the run", () => {
  const SUBJECTS = ["sub-01", "sub-02", "sub-03", "sub-04"];

  test("is named by its id once storage has it", async () => {
    const { call, history } = branchedStudy(["m"], {}, SUBJECTS);
    const bringing = new Set();
    async function* watched(requests) {
      for await (const request of requests) {
        if (request.record?.run) bringing.add(elementName(request.record.outcome.element));
        yield request;
      }
    }
    await call("run", { wrap: (service) => ({ ...service, write: (sent, own) => service.write(watched(sent), own) }) });
    // Two elements are under way at first.
    expect([...bringing].filter((name) => name > "sub-02")).toEqual([]);
    const { runs, attempts } = await history();
    expect(attempts.map((attempt) => attempt.run)).toEqual(Array(4).fill(runs[0]));
  });

  test("is sent again to a replica that lacks it", async () => {
    const { call, history } = branchedStudy(["m"], {}, SUBJECTS);
    await call("run", {
      wrap: (service) => ({ ...service, write: (...given) => createStorage(anyPath).write(...given) }),
    });
    const { runs, attempts } = await history();
    expect(runs[0].pipeline).toContain("ParcelAggregation");
    expect(attempts.map((attempt) => attempt.run)).toEqual(Array(4).fill(runs[0]));
  });
});

test("a declared policy outweighs parameters that have junifer's names", () => {
  const parameters = { uri: "f", upsert: "ignore", force_float32: true };
  const policy = { replaces: true, single_output: true, single_precision: false };
  expect(storagePolicy({ parameters })).toMatchObject({ replaces: false, singlePrecision: true });
  expect(storagePolicy({ parameters, policy })).toMatchObject({ replaces: true, singlePrecision: false });
});
