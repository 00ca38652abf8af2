/** Estimates, and elements that need more than their share. The benchmark `memory` compares these with real peaks. */
import { needsMemory } from "@fornix/errors";
import { bufferBytes } from "@fornix/images/sources";
import { overheadBytes } from "../../services/gateway/src/capacity.js";
import { embedded, featuresOf, runPipeline } from "../support/embedded.js";
import { GRID, smallStudy } from "../support/study.js";

const MIB = 2 ** 20;
const SMOOTH = { kind: "Smoothing", smoothing_params: { fwhm: 4 } };
const FILTER = { kind: "TemporalFilter", low_pass: 0.1 };
const SLICE = { kind: "TemporalSlicer", start: 0, stop: 1000 };

test("the estimate counts the buffers between steps, of which two are held at once", async () => {
  const volumes = 500;
  const { folder, pipeline } = smallStudy({ volumes });
  const estimate = async (...preprocess) =>
    (await runPipeline(folder, pipeline({ preprocess }), { method: "validate" })).summary.memoryBytes;
  const volumeBytes = 4 * GRID.shape.reduce((a, b) => a * b);
  const plain = await estimate();
  // Temporal work needs the one buffer that the marker would need anyway.
  expect(await estimate(FILTER)).toBe(plain);
  expect(await estimate(SMOOTH, FILTER)).toBe(plain + 4 * volumeBytes);
  expect(await estimate(FILTER, SMOOTH)).toBe(plain + (volumes + 4) * volumeBytes);
  expect(await estimate(FILTER, SMOOTH, SLICE)).toBe(await estimate(FILTER, SMOOTH));
});

describe("an element whose arrays exceed its share", () => {
  const subjects = ["sub-01", "sub-02", "sub-03", "sub-04"];

  /** Four at a time with 32 MiB each, where markers behave as if each element needed `needed`. */
  function needing(needed) {
    const seen = { granted: [], held: 0, most: 0 };
    const wrap = (role, service) => {
      if (role !== "markers") return service;
      function check({ source: { memoryBytes } }) {
        if (memoryBytes < needed) throw needsMemory(`It needs ${needed / MIB} MiB. Raise --memory.`);
      }
      // An estimate may have to load a field, so it counts too.
      function hold({ source: { memoryBytes } }) {
        seen.most = Math.max(seen.most, (seen.held += memoryBytes / MIB));
        return () => (seen.held -= memoryBytes / MIB);
      }
      return {
        ...service,
        async estimate(request, call) {
          check(request);
          const done = hold(request);
          return { ...(await service.estimate(request, call).finally(done)), memoryBytes: needed };
        },
        async *compute(request, call) {
          check(request);
          seen.granted.push(request.source.memoryBytes / MIB);
          const done = hold(request);
          yield* service.compute(request, call);
          done();
        },
      };
    };
    return { seen, services: embedded({ wrap, capacity: { jobs: 4, memoryBytes: overheadBytes(4) + 128 * MIB } }) };
  }

  test("waits for as many shares as it needs, and gives the same values", async () => {
    const [ample, tight] = [smallStudy({ subjects }), smallStudy({ subjects })];
    const { seen, services } = needing(50 * MIB);
    const { summary } = await runPipeline(tight.folder, tight.pipeline(), { services, method: "validate" });
    expect(summary).toMatchObject({ succeeded: 4, memoryBytes: overheadBytes(4) + 128 * MIB });
    const features = await featuresOf(tight.folder, tight.pipeline(), { services });
    expect(features.BOLD_m_aggregation.values).toEqual(
      (await featuresOf(ample.folder, ample.pipeline())).BOLD_m_aggregation.values,
    );
    expect(seen.granted).toEqual([64, 64, 64, 64]);
    expect(seen.most).toBeLessThanOrEqual(128);
  });

  test("is refused with its size if all shares are too few", async () => {
    const { folder, pipeline } = smallStudy({ subjects });
    const { seen, services } = needing(129 * MIB);
    const { failures } = await runPipeline(folder, pipeline(), { services });
    expect(Object.values(failures)).toEqual(subjects.map(() => expect.stringContaining("It needs 129 MiB")));
    expect(seen.granted).toEqual([]);
  });
});

test("what the markers hold narrows the steps' buffers, and not their limit", async () => {
  const { folder, pipeline } = smallStudy();
  const sources = [];
  const wrap = (role, service) =>
    role === "preprocessing"
      ? { ...service, readImage: (request, call) => (sources.push(request.source), service.readImage(request, call)) }
      : service;
  const capacity = { jobs: 1, memoryBytes: overheadBytes(1) + 60 * MIB };
  await featuresOf(folder, pipeline(), { services: embedded({ wrap, capacity }) });
  expect(sources).toMatchObject([{ memoryBytes: 60 * MIB, heldBytes: expect.any(Number) }]);
  expect([0, 20, 40, 60].map((held) => bufferBytes(60 * MIB, held * MIB) / MIB)).toEqual([20, 20, 10, 4]);
});
