import { ResultKind } from "@fornix/contracts";
import { embedded, expectClose, runPipeline } from "../../../../test/support/embedded.js";
import { correlation, range } from "../../../../test/support/series.js";
import { noise, smallStudy } from "../../../../test/support/study.js";
import { layWindows } from "./windows.js";

const lay = (length, step, keptVolumes, acquiredVolumes, tr = 1) =>
  layWindows({ length, step }, { acquiredVolumes, keptVolumes, file: "bold.nii" }, tr);

test("a window may lose half its volumes, and no more", () => {
  expect(lay(6, 6, [3, 4, 5, 6, 7, 12, 13, 14, 15, 16, 17, 18], 23)).toEqual([
    { start: 0, end: 3 },
    undefined,
    { start: 5, end: 11 },
  ]);
});

test("seconds are rounded to volumes, and a step is at least one", () => {
  expect(lay(2, 0.1, range(4), 4, Math.fround(0.8))).toEqual([
    { start: 0, end: 3 },
    { start: 1, end: 4 },
  ]);
  expect(() => lay(4, 2, range(9), 9, 2)).toThrow("has 2 volumes of bold.nii, but needs 3");
});

describe("in a pipeline", () => {
  const signals = [1, 2, 3].map((seed) => noise(30, seed).map(Math.fround));
  const run = (window, parts = {}, options = {}) => {
    const { folder, pipeline } = smallStudy({ volumes: 30, bold: (i, _j, _k, t) => signals[i >> 1][t] });
    const markers = [{ kind: "FunctionalConnectivityParcels", name: "fc", parcellation: "Slabs", window }];
    return runPipeline(folder, pipeline({ markers, ...parts }), options);
  };

  test("windows keep the file's clock when volumes are dropped", async () => {
    const { features, warnings } = await run(
      { length: 20, step: 10 },
      { preprocess: [{ kind: "TemporalSlicer", start: 14 }] },
    );
    const { kind, values } = features.BOLD_fc_functional_connectivity;
    const matrix = (start, end) =>
      signals.flatMap((a) => signals.map((b) => correlation(a.slice(start, end), b.slice(start, end))));
    expect(kind).toBe(ResultKind.TIMESERIES_2D);
    expectClose(
      values["sub-01"],
      [Array(9).fill(NaN), matrix(7, 15), matrix(10, 20), matrix(15, 25), matrix(20, 30)].flat(),
    );
    expect(warnings.join()).toMatch(/1 of 5 windows/);
  });

  test("a window longer than the run is found by validate", async () => {
    const { failures } = await run({ length: 62, step: 10 }, {}, { method: "validate" });
    expect(failures["sub-01"]).toMatch(/30 volumes of 2 s, fewer than a window of 62 s. Lower `window.length`/);
  });

  test("memory is reserved for every window", async () => {
    const { folder, pipeline } = smallStudy({ volumes: 30 });
    const estimate = async (step) => {
      const markers = [{ kind: "FunctionalConnectivityParcels", parcellation: "Slabs", window: { length: 20, step } }];
      let bytes;
      const noting = (service) => ({
        ...service,
        estimate: (...given) => service.estimate(...given).then((found) => ((bytes = found.memoryBytes), found)),
      });
      const services = embedded({ wrap: (role, service) => (role === "markers" ? noting(service) : service) });
      await runPipeline(folder, pipeline({ markers }), { method: "validate", services });
      return bytes;
    };
    expect((await estimate(2)) - (await estimate(60))).toBeGreaterThanOrEqual(20 * 9 * 8);
  });
});
