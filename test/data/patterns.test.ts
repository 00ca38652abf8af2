import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { withinRoots } from "@fornix/io/files";
import { featuresOf, runPipeline } from "../support/embedded.js";
import { grab, tree } from "../support/grabbing.js";
import { smallStudy, write } from "../support/study.js";

const image = (pattern, more = {}) => ({ pattern, space: "MNI", ...more });
const grabber = (patterns, replacements = ["subject"], more = {}) => ({
  kind: "PatternDataGrabber",
  datadir: ".",
  types: Object.keys(patterns),
  replacements,
  patterns,
  ...more,
});

describe("PatternDataGrabber", () => {
  test("a mistyped folder is refused with the one beside it", async () => {
    const { errors } = await grab(
      tree(["study/a.nii"]),
      grabber({ BOLD: image("{subject}.nii") }, ["subject"], { datadir: "stdy" }),
    );
    expect(errors).toMatch(/"stdy" does not exist.*Did you mean "study"/);
  });

  test("a pattern that fits nothing is refused with what the folder holds", async () => {
    const { errors } = await grab(tree(["s1/bold.nii"]), grabber({ BOLD: image("{subject}/rest.nii") }));
    expect(errors).toMatch(/No file .* fits the BOLD pattern "{subject}\/rest.nii".*holds: s1/);
  });

  test.each([[["BOLD", "VBM_GM"]], [["VBM_GM", "BOLD"]]])(
    "the elements of %j have every type, in order",
    async (types) => {
      const folder = tree(["c/bold.nii", "c/gm.nii", "a/bold.nii", "a/gm.nii", "b/bold.nii", "d/gm.nii"]);
      const patterns = { BOLD: image("{subject}/bold.nii"), VBM_GM: image("{subject}/gm.nii") };
      const { elements, leftOut, warnings } = await grab(folder, grabber(patterns, ["subject"], { types }));
      expect(elements).toEqual(["a", "c"]);
      expect(leftOut).toEqual({ b: expect.stringMatching(/no VBM_GM/), d: expect.stringMatching(/no BOLD/) });
      expect(warnings).toMatch(/no VBM_GM file: "b"/);
    },
  );

  test.each([[["BOLD", "VBM_GM"]], [["VBM_GM", "BOLD"]]])(
    "a type with fewer keys in %j loses no key",
    async (types) => {
      const folder = tree(["a/rest.nii", "a/movie.nii", "a/gm.img", "b/rest.nii"]);
      const patterns = { BOLD: image("{subject}/{task}.nii"), VBM_GM: image("{subject}/gm.img") };
      const { elements } = await grab(folder, grabber(patterns, ["subject", "task"], { types }));
      expect(elements).toEqual(["a,movie", "a,rest"]);
    },
  );

  test("a key that no used type has is refused", async () => {
    const patterns = { BOLD: image("{subject}/{task}.nii"), VBM_GM: image("{subject}/gm.nii") };
    const { errors } = await grab(tree(["a/gm.nii"]), grabber(patterns, ["subject", "task"], { types: "VBM_GM" }));
    expect(errors).toMatch(/must have all of {subject}, {task}/);
  });

  test.each(["{task}_b*.nii.gz", "{task}_*.nii.gz", "{task}_*bold.nii.gz"])("%s finds the task", async (pattern) => {
    const folder = tree(["rest_bold.nii.gz", "movie_b1_run-2_bold.nii.gz", "._rest_bold.nii.gz"]);
    const { elements, paths } = await grab(folder, grabber({ BOLD: image(pattern) }, ["task"]));
    expect(elements).toEqual(["movie", "rest"]);
    expect(await paths("movie", "BOLD")).toEqual(["movie_b1_run-2_bold.nii.gz"]);
  });

  test("a placeholder has one value throughout, and [!f] forbids a first letter", async () => {
    const folder = tree(["s_1/s_1_x.nii", "s_2/s_1_x.nii", "fs/fs_x.nii"]);
    const { elements } = await grab(folder, grabber({ BOLD: image("[!f]{subject}/{subject}_*.nii") }));
    expect(elements).toEqual(["s_1"]);
  });

  test("values are plain text", async () => {
    const names = ["$(x)", "[ab]", "a", "a*", "a.b", "{subject}"];
    const { elements, paths } = await grab(
      tree(names.map((n) => `${n}_1.nii`)),
      grabber({ BOLD: image("{subject}_*.nii") }),
    );
    expect(elements).toEqual(names);
    for (const name of names) expect(await paths(name, "BOLD")).toEqual([`${name}_1.nii`]);
  });

  test("a missing or doubled nested file fails its element when it is needed", async () => {
    const folder = tree(["a/bold.nii", "b/bold.nii", "b/mask1.nii", "b/mask2.nii"]);
    const BOLD = image("{subject}/bold.nii", { mask: { pattern: "{subject}/mask*.nii" } });
    const { elements, paths } = await grab(folder, grabber({ BOLD }));
    expect(elements).toEqual(["a", "b"]);
    expect(await paths("a", "BOLD")).toEqual(["a/bold.nii"]);
    await expect(paths("a", "BOLD.mask")).rejects.toThrow(/BOLD.mask file is missing: .*a\/mask\*.nii/);
    await expect(paths("b", "BOLD.mask")).rejects.toThrow(/mask1.nii, .*mask2.nii/);
  });

  test("each Warp entry is an item of its own, and two for one way are refused", async () => {
    const folder = tree(["a/bold.nii", "a/ref.nii", "a/in.h5", "a/out.h5", "b/bold.nii", "b/in.h5"]);
    const BOLD = {
      pattern: "{subject}/bold.nii",
      space: "native",
      prewarp_space: "M",
      reference: { pattern: "{subject}/ref.nii" },
    };
    const inward = { pattern: "{subject}/in.h5", src: "M", dst: "native", warper: "ants" };
    const outward = { pattern: "{subject}/out.h5", src: "native", dst: "M", warper: "fsl" };
    const { elements, files } = await grab(folder, grabber({ BOLD, Warp: [inward, outward] }));
    expect(elements).toEqual(["a"]);
    expect(await files("a", "BOLD", "BOLD.reference", "Warp.from-native_to-M")).toMatchObject([
      { item: { space: "native", prewarpSpace: "M" } },
      { path: "a/ref.nii", item: { space: "native" } },
      { path: "a/out.h5", item: { warp: { src: "native", dst: "M", warper: "fsl" } } },
    ]);
    expect((await grab(folder, grabber({ BOLD, Warp: [inward, inward] }))).errors).toMatch(
      /Two entries lead from M to native/,
    );
  });

  test("an ad hoc table brings its mappings along", async () => {
    const confounds = { pattern: "{subject}.tsv", format: "adhoc", mappings: { fmriprep: { CSF_mean: "csf" } } };
    const { files } = await grab(tree(["a.nii", "a.tsv"]), grabber({ BOLD: image("{subject}.nii", { confounds }) }));
    expect((await files("a", "BOLD.confounds"))[0].columnNames).toEqual({ CSF_mean: "csf" });
  });

  test("the version changes with the sidecar and with the other half of a pair", async () => {
    const folder = tree(["a.hdr", "a.img"]);
    const { files } = await grab(folder, grabber({ BOLD: image("{subject}.hdr") }));
    const versions = new Set();
    for (const name of ["other.txt", "other.txt", "a.img", "a.json"]) {
      write(folder, name, "changed");
      versions.add((await files("a", "BOLD"))[0].version);
    }
    expect(versions.size).toBe(3);
  });

  test("an annexed file has one version with and without its content", async () => {
    const folder = tree([]);
    const key = "MD5E-s3--0123.nii";
    const object = `.git/annex/objects/Ab/Cd/${key}/${key}`;
    symlinkSync(object, join(folder, "locked.nii"));
    write(folder, "unlocked.nii", `/annex/objects/${key}\n`);
    const { files } = await grab(folder, grabber({ BOLD: image("{subject}.nii") }));
    const version = async (name) => (await files(name, "BOLD"))[0].version;
    const absent = [await version("locked"), await version("unlocked")];
    write(folder, object, "abc");
    expect([...absent, await version("locked")]).toEqual(Array(3).fill(`annex:${key}`));
  });

  test("content that nobody fetches fails its element with the remedy", async () => {
    const { folder, pipeline } = smallStudy({ subjects: ["s1"] });
    write(folder, "study/s2/bold.nii.gz", "/annex/objects/MD5E-s3--0123.nii.gz\n");
    const { failures } = await runPipeline(folder, pipeline());
    expect(failures).toEqual({ s2: expect.stringMatching(/has not been fetched.*datalad get/) });
  });

  test("links and patterns do not lead out of the roots", async () => {
    const folder = tree(["root/a/bold.nii", "private/bold.nii"]);
    const root = join(folder, "root");
    mkdirSync(join(root, "b"));
    symlinkSync(join(folder, "private/bold.nii"), join(root, "b/bold.nii"));
    const within = (pattern) => grab(root, grabber({ BOLD: image(pattern) }), withinRoots([root]));
    const { paths } = await within("{subject}/bold.nii");
    expect(await paths("a", "BOLD")).toEqual(["a/bold.nii"]);
    await expect(paths("b", "BOLD")).rejects.toMatchObject({ kind: "denied" });
    for (const pattern of ["../{subject}/bold.nii", "{subject}/../../private/bold.nii"])
      expect((await within(pattern)).errors).toMatch(/outside the folders/);
  });
});

describe("MultipleDataGrabber", () => {
  const multiple = (...datagrabbers) => ({ kind: "MultipleDataGrabber", datagrabbers });
  const bold = grabber({ BOLD: image("{subject}/{task}.nii") }, ["subject", "task"], { datadir: "func" });
  const partial = (patterns) => grabber(patterns, ["subject", "task"], { datadir: "more", partial_pattern_ok: true });
  const folder = tree([
    "func/a/rest.nii",
    "func/a/movie.nii",
    "func/b/rest.nii",
    "more/a.nii",
    "more/a_rest.tsv",
    "more/a_rest.img",
  ]);

  test("the elements are those that all have, even by fewer keys", async () => {
    const { elements, leftOut, paths } = await grab(
      folder,
      multiple(bold, partial({ VBM_GM: image("{subject}.nii") })),
    );
    expect([elements, Object.keys(leftOut)]).toEqual([["a,movie", "a,rest"], ["b,rest"]]);
    expect(await paths("a,rest", "BOLD", "VBM_GM")).toEqual(["func/a/rest.nii", "more/a.nii"]);
  });

  test("confounds from a grabber with only nested items give the numbers that one grabber gives", async () => {
    const study = smallStudy({ subjects: ["s1", "s2"] });
    const whole = study.pipeline({ preprocess: [{ kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" } }] });
    const { confounds, ...rest } = whole.datagrabber.patterns.BOLD;
    const datagrabber = multiple(
      { ...whole.datagrabber, patterns: { BOLD: rest } },
      { ...whole.datagrabber, patterns: { BOLD: { confounds } }, partial_pattern_ok: true },
    );
    const combined = await featuresOf(study.folder, { ...whole, datagrabber });
    const other = smallStudy({ subjects: ["s1", "s2"] });
    expect(Object.keys(combined.BOLD_m_aggregation.values)).toEqual(["s1", "s2"]);
    expect(combined.BOLD_m_aggregation.values).toEqual(
      (await featuresOf(other.folder, whole)).BOLD_m_aggregation.values,
    );
  });

  test("a later grabber supplies an item that both have, with a warning", async () => {
    const confounds = { pattern: "{subject}_{task}.tsv", format: "fmriprep" };
    const { warnings, paths } = await grab(
      folder,
      multiple(bold, partial({ BOLD: image("{subject}_{task}.img", { confounds }) })),
    );
    expect(warnings).toMatch(/replaces an earlier one's BOLD/);
    expect(await paths("a,rest", "BOLD")).toEqual(["more/a_rest.img"]);
  });

  test.each([
    [[bold, bold], /datagrabbers.1: An earlier data grabber supplies BOLD too/],
    [
      [bold, grabber({ T1w: image("more/{subject}.nii") })],
      /keys \(subject\) must be those of the first \(subject, task\)/,
    ],
    [[bold, { ...bold, kind: "PaternDataGrabber" }], /datagrabbers.1.kind: .*"PatternDataGrabber"/],
    [[bold, partial({ T1w: { mask: { pattern: "{subject}.nii" } } })], /T1w.mask is supplied, but not T1w/],
    [
      [bold, { ...partial({ BOLD: { mask: { pattern: "x" } } }), partial_pattern_ok: false }],
      /BOLD.pattern: It is required/,
    ],
  ])("children that do not fit together are refused (%#)", async (children, message) => {
    expect((await grab(folder, multiple(...children))).errors).toMatch(message);
  });
});
