/** What gateway.proto promises of runs, whichever store keeps them. */
import { randomUUID } from "node:crypto";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { elementName, RunState } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import { CALL, readStore, requestFor } from "../support/embedded.js";
import { write } from "../support/study.js";
import { all, as, eventually, authenticator, gatewayOn, results, study, submit, valuesOf, watched } from "./support.js";

const refusal = (kind, pattern) => ({ kind, message: expect.stringMatching(pattern) });
const filePerElement = ({ storage }) => ({ storage: { ...storage, single_output: false } });

export function describeRuns(emptyStore) {
  const open = async (options = {}) => gatewayOn(await emptyStore(), options);

  test("a run goes on after the call that submitted it, and its results can be read", async () => {
    const [gateway, { request, subjects, folder }] = [await open(), study(3)];
    const connection = new AbortController();
    const id = await submit(gateway, request(), connection);
    connection.abort();
    const { run, events, of } = await watched(gateway, id);
    expect(run).toMatchObject({
      state: RunState.FINISHED,
      name: "pipeline.yaml",
      elements: 3,
      summary: { succeeded: 3, pending: 0, upToDate: 0, location: join(folder, "out/features.hdf5") },
    });
    expect(events.slice(0, 5).map(({ $case }) => $case)).toEqual(["plan", "pending", "pending", "pending", "work"]);
    expect([of("started").length, of("outcome").length, events.at(-1).summary]).toEqual([3, 3, run.summary]);
    expect((await gateway.getRun({ id }, CALL)).run).toEqual(run);
    expect(await results(gateway, id)).toEqual(valuesOf(subjects));
    expect(gateway.reports).toEqual([]);
  });

  test("a watch goes on from any place, with no event lost or repeated", async () => {
    const gateway = await open();
    const id = await submit(gateway, study(2).request());
    const { responses } = await watched(gateway, id);
    const last = responses.length - 1;
    expect(responses.map(({ sequence }) => sequence)).toEqual([...Array.from({ length: last }, (_, i) => i + 1), last]);
    for (const after of [1, 4, last])
      expect((await watched(gateway, id, CALL, after)).responses).toEqual(responses.slice(after));
    await expect(watched(gateway, id, CALL, last + 1)).rejects.toMatchObject(refusal("bad-request", /has only/));
  });

  test("a request id gives one run however often it is sent, and is refused with another request", async () => {
    const [gateway, { request }] = [await open(), study(1)];
    const sent = { ...request(), requestId: "monday" };
    const ids = await Promise.all([1, 2, 3].map(() => submit(gateway, sent, as("a", 1))));
    await watched(gateway, ids[0], as("a"));
    expect(new Set([...ids, await submit(gateway, sent, as("a"))]).size).toBe(1);
    expect(gateway.computed).toHaveLength(1);
    expect(await submit(gateway, sent, as("b"))).not.toBe(ids[0]);
    await expect(submit(gateway, { ...request({ force: true }), requestId: "monday" }, as("a"))).rejects.toMatchObject(
      refusal("bad-request", /another pipeline or other options/),
    );
    await expect(submit(gateway, { ...sent, requestId: "\0" })).rejects.toMatchObject(refusal("bad-request", /ASCII/));
  });

  test("pages list one's own runs, newest first, and a new run shifts none", async () => {
    const [gateway, { request }] = [await open(), study(1)];
    const ids = [];
    for (const name of "aabaa") ids.push(await submit(gateway, request(), as(name)));
    const first = await gateway.listRuns({ pageSize: 2, pageToken: "" }, as("a"));
    await submit(gateway, request(), as("a"));
    const second = await gateway.listRuns({ pageSize: 2, pageToken: first.nextPageToken }, as("a"));
    expect([...first.runs, ...second.runs].map(({ id }) => id)).toEqual([4, 3, 1, 0].map((i) => ids[i]));
    expect(second.nextPageToken).toBe("");
    await expect(gateway.listRuns({ pageSize: 0, pageToken: "x" }, CALL)).rejects.toMatchObject({
      kind: "bad-request",
    });
  });

  test("another token's run is refused by every call, in the same words as one that does not exist", async () => {
    const { computing, open: release } = authenticator();
    const gateway = await open({ computing });
    const id = await submit(gateway, study(1).request(), as("a"));
    for (const [call, asked] of [
      [as("b"), id],
      [CALL, id],
      [as("a"), randomUUID()],
      [as("a"), "'\0"],
    ]) {
      const request = { id: asked, after: 0, feature: "" };
      for (const attempt of [
        ...["getRun", "cancelRun"].map((method) => () => gateway[method](request, call)),
        ...["watchRun", "readResults", "readResultTable"].map((method) => () => all(gateway[method](request, call))),
      ])
        await expect(attempt()).rejects.toMatchObject(refusal("denied", /^You have no run/));
    }
    release();
    expect((await watched(gateway, id, as("a"))).run.state).toBe(RunState.FINISHED);
  });

  test("every call made for a run carries its token, as that now is, and its trace", async () => {
    const seen = new Set();
    const spy = (method) => (request, call) => {
      seen.add(JSON.stringify([call.caller, call.traceContext?.traceparent.split("-")[1]]));
      return method(request, call);
    };
    const now = { name: "a", roots: ["/now"], maxRuns: 1 };
    const gateway = await open({
      callerNamed: () => now,
      wrap: (_role, service) =>
        Object.fromEntries(Object.entries(service).map(([name, method]) => [name, spy(method)])),
    });
    const trace = "0af7651916cd43dd8448eb211c80319c";
    const call = { ...as("a"), traceContext: { traceparent: `00-${trace}-b7ad6b7169203331-01` } };
    expect((await watched(gateway, await submit(gateway, study(2).request(), call), call)).run.summary.succeeded).toBe(
      2,
    );
    expect([...seen]).toEqual([JSON.stringify([now, trace])]);
  });

  test("a run stops when its token is withdrawn, and keeps what it finished", async () => {
    const gateway = await open({
      jobs: 1,
      callerNamed: (name) => (gateway.computed.length > 0 ? undefined : as(name).caller),
    });
    const id = await submit(gateway, study(3).request(), as("a"));
    expect((await watched(gateway, id, as("a"))).run).toMatchObject({
      state: RunState.FAILED,
      error: expect.stringMatching(/withdrawn/),
    });
    expect(await results(gateway, id, as("a"))).toEqual(valuesOf(["sub-1"]));
  });

  test("a token has no more runs in progress than it may, by either call, even if they come at once", async () => {
    const { computing, open: release } = authenticator();
    const [gateway, { request }] = [await open({ computing }), study(1)];
    const tried = await Promise.allSettled([1, 2, 3, 4].map(() => submit(gateway, request(), as("a", 2))));
    const ids = tried.flatMap(({ value }) => value ?? []);
    expect(ids).toHaveLength(2);
    await expect(all(gateway.run(request(), as("a", 2)))).rejects.toMatchObject(refusal("too-large", /at most 2 runs/));
    await submit(gateway, request(), as("b", 1));
    release();
    await watched(gateway, ids[0], as("a"));
    await submit(gateway, request(), as("a", 2));
  });

  test("cancelling stops the work, keeps what was finished, and a later run does only the rest", async () => {
    const { computing, open: release } = authenticator((name) => name !== "sub-1");
    const [gateway, { request, subjects }] = [await open({ jobs: 1, computing }), study(4)];
    const id = await submit(gateway, request());
    await eventually(() => gateway.computed.length === 2);
    expect(await gateway.runs.depth()).toEqual({ queuedRuns: 0, activeRuns: 1, waitingElements: 2, activeElements: 1 });
    await expect(results(gateway, id)).rejects.toMatchObject(refusal("bad-input", /has not ended/));
    expect((await gateway.cancelRun({ id }, CALL)).run.state).toBe(RunState.STOPPING);
    const { run, of } = await watched(gateway, id);
    expect([run.state, run.summary.succeeded, run.summary.pending, of("summary")]).toEqual([
      RunState.CANCELLED,
      1,
      3,
      [],
    ]);
    expect((await gateway.cancelRun({ id }, CALL)).run).toEqual(run);
    expect(await results(gateway, id)).toEqual(valuesOf(["sub-1"]));
    expect(Object.values(await gateway.runs.depth())).toEqual([0, 0, 0, 0]);

    release();
    const next = await submit(gateway, request());
    expect((await watched(gateway, next)).run.summary).toMatchObject({ succeeded: 4, upToDate: 1 });
    expect(gateway.computed).toEqual(["sub-1", "sub-2", "sub-2", "sub-3", "sub-4"]);
    expect(await results(gateway, next)).toEqual(valuesOf(subjects));
  });

  test("leaving the call Run cancels its run, even before it is planned", async () => {
    const { computing } = authenticator();
    const hanging = (service) => ({ ...service, check: (_request, call) => computing("", call) });
    const gateway = await open({ wrap: (role, service) => (role === "storage" ? hanging(service) : service) });
    const connection = new AbortController();
    const running = all(gateway.run(study(1).request(), connection));
    const listed = async () => (await gateway.listRuns({ pageSize: 0, pageToken: "" }, CALL)).runs.at(0);
    await eventually(async () => (await listed())?.state === RunState.RUNNING);
    connection.abort();
    await expect(running).rejects.toMatchObject({ name: "AbortError" });
    expect((await watched(gateway, (await listed()).id)).run.state).toBe(RunState.CANCELLED);
  });

  test("a wrong pipeline fails its run with its problems, and the call Run with its own status", async () => {
    const gateway = await open();
    const { request } = study(1, () => ({ markers: [{ kind: "Nonsense" }] }));
    const { run, of } = await watched(gateway, await submit(gateway, request()));
    expect([run.state, run.error, of("problem")[0].message]).toEqual([
      RunState.FAILED,
      expect.stringMatching(/1 error/),
      expect.stringMatching(/Nonsense/),
    ]);
    await expect(results(gateway, run.id)).rejects.toMatchObject(refusal("bad-input", /stored no element/));
    await expect(all(gateway.run(request(), CALL))).rejects.toMatchObject(refusal("bad-request", /1 error/));
  });

  test("a bad element is tried once, loses its stale result, and does not fail the run", async () => {
    const [gateway, { request, folder }] = [await open(), study(2)];
    await watched(gateway, await submit(gateway, request()));
    write(folder, "study/sub-2/bold.nii.gz", "damaged");
    const { run, of } = await watched(gateway, await submit(gateway, request()));
    expect(run).toMatchObject({ state: RunState.FINISHED, summary: { succeeded: 1, failed: 1 } });
    expect(of("outcome").at(-1).reason).toMatch(/stale results were removed/);
    expect(gateway.computed).toHaveLength(3);
    expect(Object.values(await readStore(run.summary.location))[0].values).toEqual(valuesOf(["sub-1"]));
  });

  test.each([
    [2, RunState.FINISHED],
    [3, RunState.FAILED],
  ])("%i transient errors in a row, when checking and when committing, leave a run %s", async (faults, state) => {
    for (const method of ["check", "commit"]) {
      let left = faults;
      const away = () => Promise.reject(new FornixError("unavailable", "Storage is away."));
      const flaky = (service) => ({
        ...service,
        [method]: (...args) => (left-- > 0 ? away() : service[method](...args)),
      });
      const gateway = await open({ wrap: (role, service) => (role === "storage" ? flaky(service) : service) });
      const { run } = await watched(gateway, await submit(gateway, study(1).request()));
      expect(run.state).toBe(state);
      if (state === RunState.FAILED) await expect(results(gateway, run.id)).rejects.toThrow(/Storage is away/);
    }
  });

  test("a small run does not wait for the end of a large one, and a run keeps to its own number of jobs", async () => {
    const { computing, open: release } = authenticator();
    const gateway = await open({ jobs: 1, computing });
    const large = await submit(gateway, study(6).request());
    await eventually(() => gateway.computed.length === 1);
    const small = await submit(gateway, study(9).request({}, ["sub-9"]));
    await eventually(async () => (await gateway.getRun({ id: small }, CALL)).run.elements === 1);
    release();
    await watched(gateway, large);
    expect(gateway.computed.indexOf("sub-9")).toBe(3);

    const wide = await open({ jobs: 4 });
    const { events } = await watched(wide, await submit(wide, study(3).request({ jobs: 1 })));
    expect(events.slice(5, -1).map(({ $case }) => $case)).toEqual([1, 2, 3].flatMap(() => ["started", "outcome"]));
  });

  test.each([
    ["one file", undefined],
    ["a file for each element", filePerElement],
  ])("results are those of the run's own elements, from %s", async (_name, parts) => {
    const [gateway, { request }] = [await open(), study(3, parts)];
    await watched(gateway, await submit(gateway, request()));
    const id = await submit(gateway, request({}, ["sub-3", "sub-1"]));
    await watched(gateway, id);
    expect(await results(gateway, id, CALL, "BOLD_m_aggregation")).toEqual(valuesOf(["sub-1", "sub-3"]));
    const [{ part }, ...rows] = await all(gateway.readResultTable({ id, feature: "" }, CALL));
    expect(part.header.columns).toEqual(["A", "B", "C"]);
    expect(rows.map((each) => elementName(each.part.rows.element))).toEqual(["sub-1", "sub-3"]);
    await expect(results(gateway, id, CALL, "BOLD_m")).rejects.toMatchObject(refusal("bad-request", /no feature/));
  });

  test("results that have gone, or been replaced by another definition, are an error", async () => {
    const [gateway, { request, folder, written }] = [await open(), study(2)];
    const { run } = await watched(gateway, await submit(gateway, request()));
    rmSync(run.summary.location);
    await watched(gateway, await submit(gateway, request({}, ["sub-1"])));
    await expect(results(gateway, run.id)).rejects.toMatchObject(refusal("bad-input", /no longer has .* for sub-2/));
    const other = requestFor(folder, { ...written, markers: [{ ...written.markers[0], method: "std" }] });
    await watched(gateway, await submit(gateway, { ...other, requestId: "" }));
    expect(existsSync(run.summary.location)).toBe(true);
    await expect(results(gateway, run.id)).rejects.toThrow(run.features[0].id);
  });
}
