/** How data grabbers find surfaces with a file for each hemisphere. */
import { badRequest } from "@fornix/errors";
import { grab, tree } from "../support/grabbing.js";

const bothOf = ([{ path, rightPath }]) => [path, rightPath];

describe("patterns", () => {
  const study = (paths, pattern, more = {}, guard = undefined) =>
    grab(
      tree(paths),
      {
        kind: "PatternDataGrabber",
        datadir: ".",
        types: ["Morphometry"],
        replacements: ["subject"],
        patterns: { Morphometry: { pattern, space: "fsaverage" } },
        ...more,
      },
      guard,
    );

  test("{hemi} is L and R, or lh and rh, and gives one element", async () => {
    const { errors, elements, files } = await study(
      ["a/L.x", "a/R.x", "b/lh.x", "b/rh.x", "c/both.x"],
      "{subject}/{hemi}.x",
    );
    expect([errors, elements]).toEqual(["", ["a", "b"]]);
    expect(bothOf(await files("a", "Morphometry"))).toEqual(["a/L.x", "a/R.x"]);
    expect(bothOf(await files("b", "Morphometry"))).toEqual(["b/lh.x", "b/rh.x"]);
  });

  test("a pattern may be written for each side", async () => {
    const { files } = await study(["a_left", "a_right"], { left: "{subject}_left", right: "{subject}_right" });
    expect(bothOf(await files("a", "Morphometry"))).toEqual(["a_left", "a_right"]);
    expect((await study(["a_left"], { left: "{subject}_left", right: "right" })).errors).toMatch(/same placeholders/);
  });

  test.each([
    [["a/lh.1"], /lacks the right hemisphere: there is .*a\/lh\.1, but no .*a\/rh\.\*\.$/],
    [["a/R.1"], /lacks the left hemisphere: there is .*a\/R\.1, but no .*a\/L\.\*\.$/],
    [["a/lh.1", "a/rh.2"], /lh\.1 and .*rh\.2 differ in more than the hemisphere/],
    [["a/lh.1", "a/rh.1", "a/L.1", "a/R.1"], /2 files could be/],
  ])("%j is listed, and is no pair", async (paths, message) => {
    await expect((await study(paths, "{subject}/{hemi}.*")).files("a", "Morphometry")).rejects.toThrow(message);
  });

  test("among the replacements, hemi is a key like any other", async () => {
    const { elements } = await study(["a_L", "a_R"], "{subject}_{hemi}", { replacements: ["subject", "hemi"] });
    expect(elements).toEqual(["a,L", "a,R"]);
  });

  test("the right file must lie within a server's roots too", async () => {
    const guard = (path) => {
      if (path.endsWith("/rh.x")) throw badRequest("outside");
      return path;
    };
    const { files } = await study(["a/lh.x", "a/rh.x"], "{subject}/{hemi}.x", {}, guard);
    await expect(files("a", "Morphometry")).rejects.toThrow("outside");
  });
});

describe("BIDS", () => {
  const RUN = "sub-01/func/sub-01_task-go";
  const [VOLUME, CIFTI] = [`${RUN}_space-MNI_desc-preproc_bold.nii.gz`, `${RUN}_space-fsLR_den-91k_bold.dtseries.nii`];
  const pair = (name) => ["L", "R"].map((side) => name.replace("?", side));
  const bids = (paths, more) => grab(tree(paths), { kind: "BIDSDataGrabber", datadir: ".", ...more });

  test.each([
    "space-fsaverage5_hemi-?.func.gii",
    "space-fsaverage5_hemi-?_bold.func.gii",
    "hemi-?_space-fsaverage5_bold.func.gii",
  ])("%s is one run, with the confounds, events and times of its volume", async (name) => {
    const [series, sidecar] = [pair(`${RUN}_${name}`), VOLUME.replace("nii.gz", "json")];
    const tables = [`${RUN}_desc-confounds_regressors.tsv`, `${RUN}_events.tsv`];
    const paths = [...series, ...tables, VOLUME, sidecar];
    const study = await bids(paths, { space: "fsaverage5" });
    expect([study.errors, study.keys, study.elements]).toEqual(["", ["subject", "task"], ["01,go"]]);
    expect(await study.files("01,go", "BOLD")).toMatchObject([
      { path: series[0], rightPath: series[1], sidecars: [sidecar] },
    ]);
    expect(await study.paths("01,go", "BOLD.confounds", "BOLD.events")).toEqual(tables);
    expect(await (await bids(paths)).paths("01,go", "BOLD")).toEqual([VOLUME]);
  });

  test("a pair's own sidecars come before those that it inherits", async () => {
    const own = pair(`${RUN}_hemi-?_space-fsnative_bold.json`);
    const { files } = await bids([...pair(`${RUN}_hemi-?_space-fsnative_bold.func.gii`), ...own, "task-go_bold.json"]);
    expect((await files("01,go", "BOLD"))[0].sidecars).toEqual([...own, "task-go_bold.json"]);
  });

  test("in fsLR the CIFTI file is taken, unless the density chooses the pair", async () => {
    const series = pair(`${RUN}_hemi-?_space-fsLR_den-32k_bold.func.gii`);
    const chosen = async (more) => bothOf(await (await bids([...series, CIFTI], more)).files("01,go", "BOLD"));
    expect(await chosen({})).toEqual([CIFTI, undefined]);
    expect(await chosen({ filters: { den: "32k" } })).toEqual(series);
  });

  test.each([
    [["space-fsaverage5", "space-fsnative"], /several spaces: fsaverage5, fsnative/],
    [["space-fsaverage_den-10k", "space-fsaverage_den-41k"], /several values of `den`: 10k, 41k/],
  ])("%j must be chosen among", async (versions, message) => {
    const paths = versions.flatMap((version) => pair(`${RUN}_hemi-?_${version}_bold.func.gii`));
    expect((await bids(paths)).errors).toMatch(message);
  });

  test("only volumes have a mask, whatever their space is called", async () => {
    const offered = async (paths) => "BOLD.mask" in (await bids(paths)).offers;
    expect(await offered(pair(`${RUN}_hemi-?_space-fsaverage_bold.func.gii`))).toBe(false);
    expect(await offered([VOLUME.replace("MNI", "fsaverage")])).toBe(true);
  });

  test("a run with one hemisphere fails, naming both files", async () => {
    const [left, right] = pair(`${RUN}_hemi-?_space-fsaverage5_bold.func.gii`);
    await expect((await bids([right])).files("01,go", "BOLD")).rejects.toThrow(
      new RegExp(`${right}, but no .*${left}`),
    );
  });

  test("Morphometry is thickness unless `measure` says otherwise, on the subject's mesh or in fsLR", async () => {
    const named = (measure) => [
      ...pair(`sub-01/anat/sub-01_hemi-?_${measure}.shape.gii`),
      `sub-01/anat/sub-01_space-fsLR_den-91k_${measure}.dscalar.nii`,
    ];
    const study = (more) => bids([...named("thickness"), ...named("sulc")], { types: "Morphometry", ...more });
    const chosen = async (more) => bothOf(await (await study(more)).files("01", "Morphometry"));
    expect(await chosen({ space: "fsnative" })).toEqual(named("thickness").slice(0, 2));
    expect(await chosen({ space: "fsLR", measure: "sulc" })).toEqual([named("sulc")[2], undefined]);
    expect((await study({})).errors).toMatch(/several spaces: fsLR, fsnative/);
    expect((await study({ measure: "curv" })).errors).toMatch(/^measure: .*one of: sulc, thickness/);
  });
});
