import { addWording, writeMethods } from "@fornix/provenance";
import { listFeatures } from "../../services/gateway/src/wording.js";
import { CALL, embedded } from "../support/embedded.js";

const services = embedded();

/** The feature, as today's services describe it. */
function worded(feature) {
  const storage = { listFeatures: () => [{ feature }] };
  const reader = { listFeatures: (request, call) => listFeatures(request, { ...services, storage }, call) };
  return addWording([feature], [], { reader, path: "" }, CALL);
}

describe("the methods paragraph of a store with no wording of its own", () => {
  const methods = async (metadata, runs = []) =>
    writeMethods({
      features: await worded({ id: "1", name: "f", metadata: { type: "BOLD", ...metadata } }),
      runs,
      attempts: [
        {
          element: { entities: [{ key: "subject", value: "1" }] },
          features: [{ id: "1", name: "f" }],
          warnings: [],
          finished: "",
          seconds: 0,
        },
      ],
    });
  const marker = {
    class: "FunctionalConnectivityParcels",
    parcellation: ["Schaefer100x7"],
    conn_method_params: { empirical: false },
  };

  test("cites a built-in atlas, but not for the user's own of that name", async () => {
    expect((await methods({ marker })).references).toEqual([
      expect.stringMatching(/^Ledoit/),
      "Schaefer100x7: https://doi.org/10.1093/cercor/bhx179",
    ]);
    const pipeline = "register: {parcellations: [{name: Schaefer100x7, path: mine.nii, space: MNI}]}";
    expect((await methods({ marker }, [{ pipeline }])).references).toHaveLength(1);
  });

  test("says that junifer's record of the steps may be incomplete", async () => {
    const { paragraph } = await methods({
      marker,
      preprocess: { class: "TemporalFilter", high_pass: 0.01 },
      dependencies: { numpy: "1.26" },
    });
    expect(paragraph).toMatch(
      /with junifer \(numpy 1.26\).*only the last preprocessing step.*high-pass filtered \(0.01 Hz/,
    );
  });

  test.each([
    [
      { class: "GLMMaps", hrf: "spm", maps: "M", agg_method: "mean" },
      "for the maps of M, fitting them together by least squares.",
    ],
    [
      { class: "FreeSurferStats", table: "aseg", measures: null },
      "volume of each structure in aseg was computed by FreeSurfer (Fischl, 2012), and read from its stats files.",
    ],
  ])("says how the values of %j came about", async (marker, ending) =>
    expect((await methods({ marker })).paragraph).toContain(ending),
  );

  test("names a kind that it does not know, with its parameters", async () => {
    expect((await methods({ marker: { class: "Mine", lag: 2, name: "x" } })).paragraph).toContain(
      "The marker Mine was computed (lag = 2).",
    );
  });
});
