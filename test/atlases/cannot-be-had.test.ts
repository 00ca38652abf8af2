/** What a pipeline is told, and falls back on, when a built-in file does not exist or cannot be downloaded. */
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { knownTransform, templateFile, transformSources } from "@fornix/regions/atlases";
import { runPipeline } from "../support/embedded.js";
import { captureProgress, mirror } from "../support/hosts.js";
import { scratch, SPACE, write, writeImage } from "../support/study.js";
import { shiftBy } from "../support/upkeep.js";
import { means, study } from "./harvard-oxford.js";

captureProgress();

const OTHER = "MNI152NLin2009cAsym";
const thrice = (parcellation) => ["a", "b", "c"].flatMap((name) => means(parcellation, { name }));
const count = (text, part) => text.split(part).length - 1;

/** `space` is that of the data and of Slabs. */
function run(parts, space = SPACE) {
  const { folder, pipeline } = study();
  return runPipeline(folder, JSON.parse(JSON.stringify(pipeline(parts)).replaceAll(`"${SPACE}"`, `"${space}"`)));
}

describe("a template's image", () => {
  const tissue = (more = {}) => ({
    markers: means("Slabs", { masks: { compute_brain_mask: { mask_type: "gm", ...more } } }),
  });

  test.each([
    ["MNI152NLin6Asym", "T1w", 1.8, "tpl-MNI152NLin6Asym_res-01_T1w.nii.gz"],
    ["MNI152NLin6Asym", "desc-brain_mask", 0, "tpl-MNI152NLin6Asym_res-04_desc-brain_mask.nii.gz"],
    ["MNI152NLin2009aAsym", "T1w", 2, "tpl-MNI152NLin2009aAsym_res-1_T1w.nii.gz"],
    ["UNCInfant+2", "desc-brain_mask", 2, "tpl-UNCInfant_cohort-2_label-brain_mask.nii.gz"],
  ])("of %s, %s at %f mm, is the one request", async (space, suffix, mm, name) => {
    const { asked } = await mirror({});
    await expect(templateFile(space, suffix, mm)).rejects.toThrow(name);
    expect(asked.map((path) => basename(path))).toEqual([name]);
  });

  test.each([
    [SPACE, tissue(), `\`template_space: ${OTHER}\``],
    ["MNIPediatricAsym", tissue(), "one of MNIPediatricAsym+1 to MNIPediatricAsym+6"],
    ["MNIPediatricAsym+7", tissue(), "one of MNIPediatricAsym+1 to MNIPediatricAsym+6"],
    ["MNIColin27", tissue(), "Use `source: subject`"],
    ["Atlantis", tissue(), "The space Atlantis has no template"],
    [
      "Atlantis",
      {
        register: { transforms: [{ src: "Atlantis", dst: "fsLR", identity: true }] },
        preprocess: [{ kind: "SpaceWarper", on: "BOLD", reference: "fsLR" }],
      },
      "TemplateFlow has no T1w image of fsLR",
    ],
  ])("that does not exist is refused before any work, with the alternative (%s)", async (space, parts, message) => {
    const { asked } = await mirror({});
    const { refusal, outcomes } = await run(parts, space);
    expect([refusal, outcomes, asked]).toEqual([expect.stringContaining(message), [], []]);
  });

  test("that cannot be downloaded at any resolution is refused before any work, once", async () => {
    const markers = ["a", "b"].flatMap((name) => means("Slabs", { name, masks: "compute_brain_mask" }));
    const { refusal, outcomes } = await run({ markers });
    expect([count(refusal, `Run \`fornix atlas fetch ${SPACE}\``), outcomes]).toEqual([1, []]);
  });

  test("that TemplateFlow lacks is taken from the user's folder", async () => {
    const name = `tpl-${SPACE}/tpl-${SPACE}_res-02_label-GM_probseg.nii.gz`;
    writeImage(process.env.TEMPLATEFLOW_HOME, name, (i) => i % 2);
    expect((await run(tissue())).features.BOLD_m_aggregation.values["sub-01"]).toEqual([1, 3, 5]);
  });
});

test("a missing atlas is reported once, in a few lines that start with the remedy", async () => {
  await mirror({});
  const parcellations = ["A", "B"].map((name) => ({ name, from: "Schaefer100x7", modules: "Slabs" }));
  const { refusal } = await run({ register: { parcellations }, markers: thrice("Schaefer100x7") });
  expect(refusal).toMatch(/^pipeline.yaml\S* \S+: Run `fornix atlas fetch Schaefer100x7`/);
  expect([count(refusal, "fornix atlas fetch"), count(refusal, "HTTP status 404")]).toEqual([1, 1]);
  expect(refusal.length).toBeLessThan(800);
});

describe("a transform of junifer-data's that cannot be had", () => {
  const parcellations = [{ name: "Far", path: "slabs.nii.gz", space: OTHER }];
  const parts = { register: { parcellations }, markers: thrice("Far") };
  const PATH = `tpl-${SPACE}/tpl-${SPACE}_from-${OTHER}_mode-image_xfm.h5`;

  test("is asked for and reported once, with both sources", async () => {
    const { asked } = await mirror({});
    const { refusal } = await run(parts);
    expect(asked).toEqual(transformSources(OTHER, SPACE).map(({ path }) => path));
    expect([count(refusal, "fornix atlas fetch"), count(refusal, "By hand")]).toEqual([1, 2]);
  });

  test.each(["a host", "the user's folder"])(
    "gives way to TemplateFlow's from %s, aloud and for good",
    async (from) => {
      const { asked, files } = await mirror({});
      if (from === "a host") files[`templateflow/${PATH}`] = shiftBy(0);
      else write(process.env.TEMPLATEFLOW_HOME, PATH, shiftBy(0));
      const { features, warnings } = await run(parts);
      expect(features.BOLD_a_aggregation.values["sub-01"]).toEqual([0.5, 2.5, 4.5]);
      expect(warnings.filter((warning) => warning.includes("is TemplateFlow's"))).toHaveLength(1);
      expect(readFileSync(join(process.env.FORNIX_CACHE, "downloads/templateflow", PATH), "utf8")).toBe(shiftBy(0));

      asked.length = 0;
      expect([(await run(parts)).features, asked]).toMatchObject([{ BOLD_a_aggregation: {} }, []]);
    },
  );

  test("is first choice as long as the cache has no substitute", () => {
    write(process.env.TEMPLATEFLOW_HOME, PATH, shiftBy(0));
    expect(knownTransform(OTHER, SPACE).path).toMatch(/^junifer-data/);
    process.env.FORNIX_MIRROR = scratch();
    write(process.env.FORNIX_MIRROR, `templateflow/${PATH}`, shiftBy(0));
    expect(knownTransform(OTHER, SPACE).path).toMatch(/^templateflow/);
    write(process.env.FORNIX_MIRROR, transformSources(OTHER, SPACE)[0].path, "at hand");
    expect(knownTransform(OTHER, SPACE).path).toMatch(/^junifer-data/);
  });
});
