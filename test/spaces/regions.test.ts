import { createHash } from "node:crypto";
import { readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { embedded, expectClose, featuresOf, runPipeline } from "../support/embedded.js";
import { CUBE_MEANS, cubes, headStudy, SEED_VALUES, SEEDS, signal } from "../support/spaces.js";
import { write, writeImage } from "../support/study.js";

async function featureOf(study, patterns, parts, options = {}) {
  rmSync(join(study.folder, "out"), { recursive: true, force: true });
  return (await featuresOf(study.folder, study.pipeline(patterns, parts), options)).BOLD_m_aggregation;
}
const valuesOf = async (...given) => (await featureOf(...given)).values["sub-01"];
const run = (study, patterns, parts) => runPipeline(study.folder, study.pipeline(patterns, parts));

const CROPPED = { shape: [8, 7, 6], affine: [2, 0, 0, 4, 0, 2, 0, 4, 0, 0, 2, 4] };

describe("a parcellation follows the data", () => {
  test.each(["itk", "flirt", "fnirt"])("to native space through %s files, with no reference image", async (format) => {
    const study = headStudy();
    const patterns = { BOLD: study.bold("native"), Warp: [study.entry("Alpha", "native", { format })] };
    expectClose(await valuesOf(study, patterns, { register: { parcellations: [study.atlas("Alpha")] } }), CUBE_MEANS);
  });

  test("from another template, with no image of either", async () => {
    const study = headStudy();
    const register = { parcellations: [study.atlas("Beta")], transforms: [study.transform("Beta", "Alpha")] };
    expectClose(await valuesOf(study, { BOLD: study.bold("Alpha") }, { register }), CUBE_MEANS);
  });

  test("through two files in one interpolation", async () => {
    const study = headStudy();
    // Each shift is 0.4 voxels, which nearest neighbour would lose. Together they come to one.
    const shift = [0.8, 0, 0];
    const register = {
      parcellations: [study.atlas("Alpha")],
      transforms: [study.transform("Beta", "Alpha", { shift })],
    };
    register.parcellations[0].space = "Beta";
    const patterns = {
      BOLD: { ...study.bold("Alpha"), space: "native" },
      Warp: [study.entry("Alpha", "native", { shift })],
    };
    expectClose(
      await valuesOf(study, patterns, { register }),
      CUBE_MEANS.map((mean) => mean - 2),
    );
  });

  test("by nearest neighbour, so that a parcel of one voxel survives where a vote would lose it", async () => {
    const study = headStudy();
    const path = study.image("dot.nii", "Alpha", (at) => Number(at.join() === SEEDS[0].join()));
    const transforms = [study.transform("Beta", "Alpha", { shift: [0.9, 0.9, 0.9] })];
    const register = { parcellations: [{ name: "Cubes", path, space: "Beta" }], transforms };
    expectClose(await valuesOf(study, { BOLD: study.bold("Alpha") }, { register }), [
      signal(SEEDS[0]),
      signal(SEEDS[0], 1),
    ]);
  });

  test("onto an oblique grid with every label intact", async () => {
    const study = headStudy();
    const grid = { shape: [4, 4, 4], affine: [1.96, -0.3979, 0, 1.1, 0.3979, 1.96, 0, -2.3, 0, 0, 2, 0.7] };
    const labelAt = (i, j, k) => 1 + i + 4 * j + 16 * k;
    writeImage(study.folder, "study/sub-01/bold.nii", labelAt, { grid });
    writeImage(study.folder, "atlas.nii", labelAt, {
      grid: { ...grid, affine: grid.affine.map((entry) => entry * 1.0001) },
    });
    const Warp = [study.entry("Alpha", "native", { shift: [0, 0, 0] })];
    const register = { parcellations: [{ name: "Cubes", path: "atlas.nii", space: "Alpha" }] };
    const { columns, values } = await featureOf(
      study,
      { BOLD: { pattern: "{subject}/bold.nii", space: "native" }, Warp },
      { register },
    );
    expect(values["sub-01"]).toEqual(columns.map(Number));
    expect(columns).toHaveLength(64);
  });

  test.each(["flirt", "fnirt"])("through a %s file, although it and the data are cropped", async (format) => {
    const study = headStudy();
    study.template("Alpha");
    const BOLD = { ...study.bold("native", CROPPED), reference: { pattern: "{subject}/bold.nii" } };
    // The field to Alpha tells where Alpha's registered image starts.
    const Warp = [study.entry("Alpha", "native", { format }), study.entry("native", "Alpha", { format: "fnirt" })];
    const register = { parcellations: [study.atlas("Alpha", CROPPED)] };
    expectClose(await valuesOf(study, { BOLD, T1w: study.t1w(), Warp }, { register }), CUBE_MEANS);
  });

  test("by each element's own file, although they share a grid", async () => {
    const study = headStudy(["sub-01", "sub-02"]);
    const patterns = { BOLD: study.bold("native"), Warp: [study.entry("Alpha", "native")] };
    const other = study.transform("Alpha", "native", { shift: [0, -4, 0] }).path;
    renameSync(join(study.folder, other), join(study.folder, "study/sub-02", other));
    const { values } = await featureOf(study, patterns, { register: { parcellations: [study.atlas("Alpha")] } });
    expectClose(values["sub-01"], CUBE_MEANS);
    expectClose(
      values["sub-02"],
      CUBE_MEANS.map((mean) => mean - 2),
    );
  });

  test("by its own entry, if several lead to native space", async () => {
    const study = headStudy();
    const patterns = {
      BOLD: study.bold("native"),
      Warp: [study.entry("Alpha", "native"), study.entry("Beta", "native")],
    };
    expectClose(await valuesOf(study, patterns, { register: { parcellations: [study.atlas("Beta")] } }), CUBE_MEANS);
  });

  test("by TemplateFlow's transform, unless one is registered", async () => {
    const study = headStudy();
    const published = readFileSync(join(study.folder, study.transform("Beta", "Alpha").path));
    write(study.folder, "templates/tpl-Alpha/tpl-Alpha_from-Beta_mode-image_xfm.h5", published);
    const [patterns, parcellations] = [{ BOLD: study.bold("Alpha") }, [study.atlas("Beta")]];
    const { values, metadata } = await featureOf(study, patterns, { register: { parcellations } });
    expectClose(values["sub-01"], CUBE_MEANS);
    expect(metadata.transforms).toMatchObject([{ sha256: createHash("sha256").update(published).digest("hex") }]);
    const transforms = [{ src: "Alpha", dst: "Beta", identity: true }];
    expectClose(
      await valuesOf(study, patterns, { register: { parcellations, transforms } }),
      CUBE_MEANS.map((mean) => mean + 180),
    );
  });
});

describe("masks and maps follow the data", () => {
  const lowerHalf = ([, , z]) => 255 * Number(z < 9);
  const LOWER_MEANS = CUBE_MEANS.map((mean) => mean - 100);

  test.each([
    ["a registered mask", "Lower"],
    ["the element's own mask", "inherit"],
    ["the template's brain mask", "compute_brain_mask"],
    ["another template's tissue", { compute_brain_mask: { mask_type: "gm", template_space: "Beta" } }],
    ["the subject's tissue", { compute_brain_mask: { mask_type: "gm", source: "subject" } }],
  ])("%s", async (_, masks) => {
    const study = headStudy();
    const tissue = (at) => (lowerHalf(at) ? 0.8 : 0.2);
    study.template("Alpha", { suffix: "desc-brain_mask", valueAt: (at) => lowerHalf(at) / 255 });
    study.template("Beta", { suffix: "label-GM_probseg", valueAt: tissue });
    const patterns = {
      BOLD: { ...study.bold("native"), mask: study.own("mask", "Beta", lowerHalf) },
      VBM_GM: study.own("gm", "Beta", tissue),
      Warp: [study.entry("Alpha", "native", { shift: [-2, -4, 0] })],
    };
    const register = {
      parcellations: [study.atlas("native")],
      masks: [{ name: "Lower", path: study.image("lower.nii", "Beta", lowerHalf), space: "Beta" }],
      transforms: [study.transform("Beta", "Alpha")],
    };
    expectClose(await valuesOf(study, patterns, { register, marker: { masks } }), LOWER_MEANS);
  });

  test("maps", async () => {
    const study = headStudy();
    const path = study.image("maps.nii", "Beta", (at, map) => Number(cubes(at) === map + 1), { volumes: 2 });
    const register = { maps: [{ name: "Maps", path, space: "Beta" }], transforms: [study.transform("Beta", "Alpha")] };
    const markers = [{ kind: "MapsAggregation", name: "m", maps: "Maps" }];
    expectClose(await valuesOf(study, { BOLD: study.bold("Alpha") }, { register, markers }), CUBE_MEANS, 1e-3);
  });

  test("modules follow the parcellation that they order", async () => {
    const study = headStudy();
    const path = study.image("modules.nii", "native", ([x]) => (x > 11 && x < 13 ? 1 : x > 9 && x < 11 ? 2 : 0));
    const parcellations = [
      study.atlas("Alpha"),
      { name: "Modules", path, space: "Gamma" },
      { name: "Ordered", from: "Cubes", modules: "Modules" },
    ];
    const transforms = [{ ...study.transform("native", "Alpha"), src: "Gamma" }];
    const parts = { register: { parcellations, transforms }, marker: { parcellation: "Ordered" } };
    const { metadata } = await featureOf(study, { BOLD: study.bold("Alpha") }, parts);
    expect(metadata.regions[0].modules).toEqual([
      ["2", "1"],
      ["1", "2"],
    ]);
  });
});

describe("seeds", () => {
  const register = { coordinates: [{ name: "Seeds", points: SEEDS, space: "MNI" }] };
  const markers = ["m", "again"].map((name) => ({ kind: "SphereAggregation", name, coords: "Seeds", on: "BOLD" }));

  test.each([
    ["itk", "native", "Alpha"],
    ["itk", "Alpha", "native"],
    ["fnirt", "native", "Alpha"],
    ["fnirt", "Alpha", "native"],
    ["flirt", "Alpha", "native"],
  ])(
    "reach native space through the %s file from %s to %s, the same for every marker and element",
    async (format, src, dst) => {
      const study = headStudy(["sub-01", "sub-02"]);
      study.template("Alpha");
      // FSL's files start from the T1w image and the template, and not from the data's corner.
      const BOLD = { ...study.bold("native", CROPPED), prewarp_space: "Alpha" };
      const pipeline = study.pipeline(
        { BOLD, T1w: study.t1w(), Warp: [study.entry(src, dst, { format })] },
        { register, markers },
      );
      const features = await featuresOf(study.folder, pipeline);
      expect(Object.values(features).flatMap(({ values }) => Object.values(values))).toEqual(
        Array(4).fill(SEED_VALUES),
      );
    },
  );

  test("stay where they are in a template", async () => {
    const study = headStudy();
    const parts = {
      register: { ...register, transforms: [{ ...study.transform("Beta", "Alpha"), src: "MNI" }] },
      markers,
    };
    expect(await valuesOf(study, { BOLD: study.bold("Alpha") }, parts)).toEqual(SEED_VALUES);
  });

  test("beyond an FSL field fail the element", async () => {
    const study = headStudy();
    const BOLD = { ...study.bold("native"), prewarp_space: "Alpha" };
    const coordinates = [{ name: "Seeds", points: [SEEDS[0], [0, 90, 0]], labels: ["in", "out"], space: "MNI" }];
    const Warp = [study.entry("native", "Alpha", { format: "fnirt" })];
    const { failures } = await run(study, { BOLD, Warp }, { register: { coordinates }, markers });
    expect(failures["sub-01"]).toMatch(/seed out of "Seeds".*native-Alpha.xfm does not cover it/);
  });
});

describe("what is refused", () => {
  test("two spaces with no route, with both remedies, although a file leads the other way", async () => {
    const study = headStudy();
    const register = { parcellations: [study.atlas("Beta")], transforms: [study.transform("Alpha", "Beta")] };
    const { refusal } = await run(study, { BOLD: study.bold("Alpha") }, { register });
    expect(refusal).toContain("{src: Beta, dst: Alpha, path: FILE}");
    expect(refusal).toContain("{src: Beta, dst: Alpha, identity: true}");
    expect(refusal).toContain("cannot be run backwards");
  });

  test("a built-in transform that cannot be fetched, before any element and with the remedies", async () => {
    const study = headStudy();
    const register = { parcellations: [{ ...study.atlas("Alpha"), space: "MNI152NLin6Asym" }] };
    const BOLD = { ...study.bold("Alpha"), space: "MNI152NLin2009cAsym" };
    const { refusal, outcomes } = await run(study, { BOLD }, { register });
    expect(outcomes).toEqual([]);
    expect(refusal).toContain("{src: MNI152NLin6Asym, dst: MNI152NLin2009cAsym, path: FILE}");
    expect(refusal).toMatch(/fornix atlas fetch.*FORNIX_OFFLINE is set/);
    const surveyed = await runPipeline(study.folder, study.pipeline({ BOLD }, { register }), { method: "survey" });
    expect(surveyed).toMatchObject({ refusal: undefined, outcomes: { length: 1 } });
  });

  test("native data, naming the link that is missing", async () => {
    const study = headStudy();
    const [BOLD, parts] = [study.bold("native"), { register: { parcellations: [study.atlas("Beta")] } }];
    expect((await run(study, { BOLD }, parts)).refusal).toMatch(/type Warp.*\{src: Beta, dst: native, pattern/);
    const { refusal } = await run(study, { BOLD, Warp: [study.entry("Alpha", "native")] }, parts);
    expect(refusal).toContain("{src: Beta, dst: Alpha, path: FILE}");
  });

  test("a registered file that is missing, no transform, or given twice", async () => {
    const study = headStudy();
    const sound = study.transform("Beta", "Alpha");
    const transforms = [
      sound,
      sound,
      { ...sound, src: "A", path: "none.h5" },
      { ...sound, src: "B", path: "cubes.nii" },
    ];
    const { refusal } = await run(
      study,
      { BOLD: study.bold("Alpha") },
      { register: { parcellations: [study.atlas("Beta")], transforms } },
    );
    expect(refusal).toMatch(/two transforms from Beta to Alpha.*no file "none.h5".*cubes.nii is an image/s);
  });

  test("a Warp entry whose file is the other tool's", async () => {
    const study = headStudy();
    const patterns = { BOLD: study.bold("native"), Warp: [{ ...study.entry("Alpha", "native"), warper: "fsl" }] };
    const { failures } = await run(study, patterns, { register: { parcellations: [study.atlas("Alpha")] } });
    expect(failures["sub-01"]).toMatch(/Alpha-native.xfm is an ITK file, but .*warper: fsl/);
  });
});

test("a feature's id has the content of the transforms that it uses, and nothing else of them", async () => {
  const study = headStudy();
  const idWith = async (...transforms) =>
    (
      await featureOf(
        study,
        { BOLD: study.bold("Alpha") },
        { register: { parcellations: [study.atlas("Beta")], transforms } },
      )
    ).id;
  const used = study.transform("Beta", "Alpha");
  const id = await idWith(used);
  renameSync(join(study.folder, used.path), join(study.folder, "renamed.txt"));
  expect(await idWith({ ...used, path: "renamed.txt" }, study.transform("Alpha", "Beta"))).toBe(id);
  expect(await idWith(study.transform("Beta", "Alpha", { shift: [0, 0, 0.1] }))).not.toBe(id);
});

test("a result is made again when the element's transform changes", async () => {
  const study = headStudy();
  const patterns = { BOLD: study.bold("native"), Warp: [study.entry("Alpha", "native")] };
  const pipeline = study.pipeline(patterns, { register: { parcellations: [study.atlas("Alpha")] } });
  const services = embedded();
  await featuresOf(study.folder, pipeline, { services });
  study.entry("Alpha", "native", { shift: [0, -4, 0] });
  const { BOLD_m_aggregation } = await featuresOf(study.folder, pipeline, { services });
  expectClose(
    BOLD_m_aggregation.values["sub-01"],
    CUBE_MEANS.map((mean) => mean - 2),
  );
});

test("a cohort warps an atlas once, later runs not at all, and a damaged cache does no harm", async () => {
  const study = headStudy(["sub-01", "sub-02"]);
  process.env.FORNIX_CACHE = join(study.folder, "cache");
  const cache = join(study.folder, "cache/warped");
  const register = { parcellations: [study.atlas("Beta")], transforms: [study.transform("Beta", "Alpha")] };
  const again = async () => expectClose(await valuesOf(study, { BOLD: study.bold("Alpha") }, { register }), CUBE_MEANS);
  await again();
  // The atlas on the data's grid, and the search for a part of it beyond the edges.
  expect(readdirSync(cache)).toHaveLength(2);
  for (const entry of readdirSync(cache).map((name) => join(cache, name))) {
    const [sound, { ino }] = [readFileSync(entry), statSync(entry)];
    await again();
    expect(statSync(entry).ino).toBe(ino);
    writeFileSync(entry, sound.with(-6, sound.at(-6) ^ 1));
    await again();
    expect(readFileSync(entry)).toEqual(sound);
  }
});
