import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { FornixError } from "@fornix/errors";
import { withinRoots } from "@fornix/io/files";
import { createGateway } from "@fornix/gateway";
import { stringify } from "yaml";
import { CALL, embedded, featuresOf, runPipeline } from "../support/embedded.js";
import { scratch, smallStudy } from "../support/study.js";

/** Services whose stream of voxels breaks after its first frame, the first `times` times. */
function breaking(kind, times) {
  let reads = 0;
  const wrap = (role, service) =>
    role !== "preprocessing"
      ? service
      : {
          ...service,
          async *readImage(request, call) {
            const breaks = ++reads <= times;
            for await (const response of service.readImage(request, call)) {
              yield response;
              if (breaks) throw new FornixError(kind, "It broke.");
            }
          },
        };
  const called = embedded({ wrap, frameValues: 240 });
  const gateway = createGateway(called, { jobs: 1, memoryBytes: 2 ** 32, retryDelaysMs: [1, 1, 1] });
  return { services: { ...called, gateway }, reads: () => reads };
}

test("an element whose stream breaks is done again whole, with the same values", async () => {
  const [study, twin] = [smallStudy(), smallStudy()];
  const { services, reads } = breaking("unavailable", 3);
  const { BOLD_m_aggregation } = await featuresOf(study.folder, study.pipeline(), { services });
  expect(BOLD_m_aggregation.values).toEqual((await featuresOf(twin.folder, twin.pipeline())).BOLD_m_aggregation.values);
  expect(reads()).toBe(4);
});

test.each([
  ["unavailable", 4, /It broke\. It was tried 4 times\.$/],
  ...["bad-input", "denied", "internal"].map((kind) => [kind, 1, /It broke\.$/]),
])("a lasting fault of the kind %s fails the element after %d attempts", async (kind, attempts, reason) => {
  const { folder, pipeline } = smallStudy();
  const { services, reads } = breaking(kind, Infinity);
  const { failures } = await runPipeline(folder, pipeline(), { services });
  expect([failures, reads()]).toEqual([{ "sub-01": expect.stringMatching(reason) }, attempts]);
});

test("a server's gateway works on as many elements as its replicas take, also as they grow", async () => {
  const { folder, pipeline } = smallStudy({ subjects: [..."abcdefgh"], volumes: 4 });
  let [slots, working, arrived, most] = [3, 0, 0, 0];
  const waiting = [];
  // Each call goes on only once as many are in progress as there are slots.
  const wrap = (role, service) =>
    role !== "markers"
      ? service
      : {
          ...service,
          async *compute(request, call) {
            most = Math.max(most, ++working);
            const together = new Promise((resolve) => waiting.push(resolve));
            if ([3, 8].includes(++arrived)) [slots] = [5, waiting.splice(0).map((go) => go())];
            await together;
            working--;
            yield* service.compute(request, call);
          },
        };
  const called = embedded({ wrap });
  const gateway = createGateway(called, { jobs: 1, memoryBytes: 2 ** 28, slots: () => slots });
  await featuresOf(folder, pipeline(), { services: { ...called, gateway } });
  expect(most).toBe(5);
});

test("credentials in a pipeline's text do not reach the store", async () => {
  const { folder, pipeline } = smallStudy();
  const text = `# Copied from https://me:hunter2@data.invalid/study\n${stringify(pipeline())}`;
  const { gateway } = embedded();
  await featuresOf(folder, text);
  const path = join(folder, "out/features.hdf5");
  const runs = [];
  for await (const run of gateway.readRuns({ store: { place: { $case: "path", path } }, elements: [], ids: [] }, CALL))
    runs.push(run);
  expect(JSON.stringify(runs)).toContain("https://data.invalid/study");
  expect(JSON.stringify(runs) + readFileSync(path, "latin1")).not.toContain("hunter2");
});

test('".." after a link is checked both as the system reads it and as it is tidied', () => {
  const [root, outside] = [scratch(), scratch()];
  mkdirSync(join(root, "a/b"), { recursive: true });
  symlinkSync(join(root, "a/b"), join(root, "deep"));
  symlinkSync(outside, join(root, "out"));
  symlinkSync("out/../absent", join(root, "dangling"));
  const guard = withinRoots([root]);
  for (const path of ["deep/../../x", "out/../x", "dangling"])
    expect(() => guard(`${root}/${path}`)).toThrow(/outside the folders/);
  expect(guard(`${root}/a/../x`)).toBe(`${root}/a/../x`);
});

test("a template's suffix cannot name another folder", async () => {
  const template = { space: "MNI152NLin6Asym", suffix: "x/../../../gm", voxelSize: 2 };
  await expect(embedded().markers.digestTemplate({ template }, CALL)).rejects.toThrow(/not the suffix of a template/);
});
