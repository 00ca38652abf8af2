import { expectClose, featuresOf, runPipeline } from "../support/embedded.js";
import { grab, tree } from "../support/grabbing.js";
import { smallStudy, SPACE, write, writeImage } from "../support/study.js";

const bids = (more = {}) => ({ kind: "BIDSDataGrabber", datadir: ".", ...more });

/** A file in the folder where BIDS puts it. */
function at(modality, name) {
  return [...name.match(/^sub-[^_]+|ses-[^_]+/g), modality, name].join("/");
}
const bold = (entities) => at("func", `${entities}_desc-preproc_bold.nii.gz`);
const mask = (entities) => at("func", `${entities}_desc-brain_mask.nii.gz`);
const confounds = (entities, suffix = "timeseries") => at("func", `${entities}_desc-confounds_${suffix}.tsv`);

test("the keys are the runs' entities in BIDS order, with n/a where a name has none", async () => {
  const folder = tree([
    bold("sub-01_ses-pre_task-rest_dir-AP_run-1_space-A_res-2"),
    bold("sub-010_task-rest_acq-mb_space-A_den-1"),
    at("func", "sub-02_task-rest_space-A_desc-smooth_bold.nii.gz"),
    "sub-01/ses-pre/func/._sub-01_ses-pre_task-x_space-A_desc-preproc_bold.nii.gz",
    "sub-01.html",
  ]);
  const { keys, elements, offers, warnings } = await grab(folder, bids());
  expect(keys).toEqual(["subject", "session", "task", "acquisition", "direction", "run"]);
  expect(elements).toEqual(["01,pre,rest,n/a,AP,1", "010,n/a,rest,mb,n/a,n/a"]);
  expect(offers.BOLD.space).toBe("A");
  expect(warnings).toBe("datadir: Left out 1 subject with no BOLD file: 02.");
});

test("confounds have exactly the run's keys, and masks all its entities", async () => {
  const [plain, fast] = ["sub-01_task-rest", "sub-01_task-rest_acq-fast"];
  const folder = tree([
    ...[bold(`${plain}_space-A_res-2`), bold(`${fast}_space-A_res-2`), confounds(fast, "regressors")],
    ...[
      mask(`${plain}_space-A_res-2`),
      mask(`${plain}_space-A`),
      mask(`${plain}_space-B_res-2`),
      mask(`${fast}_space-A_res-1`),
    ],
  ]);
  const { paths } = await grab(folder, bids());
  expect(await paths("01,rest,fast", "BOLD.confounds")).toEqual([confounds(fast, "regressors")]);
  expect(await paths("01,rest,n/a", "BOLD.mask")).toEqual([mask(`${plain}_space-A_res-2`)]);
  await expect(paths("01,rest,n/a", "BOLD.confounds")).rejects.toThrow(
    /missing.*sub-01_task-rest_desc-confounds_timeseries.tsv/,
  );
  await expect(paths("01,rest,fast", "BOLD.mask")).rejects.toThrow(/missing.*acq-fast_space-A_res-2_desc-brain_mask/);
});

test("two files that both fit are named, and neither is used", async () => {
  const run = "sub-01_task-rest";
  const { paths } = await grab(tree([bold(`${run}_space-A`), confounds(run), confounds(run, "regressors")]), bids());
  await expect(paths("01,rest", "BOLD.confounds")).rejects.toThrow(/regressors.tsv, .*timeseries.tsv/);
});

describe("choosing", () => {
  const folder = tree([
    ...["run-01_space-A_res-2", "run-01_space-A", "run-01_space-B", "run-10_space-A_res-2"].map((e) =>
      bold(`sub-1_task-rest_${e}`),
    ),
    bold("sub-01_task-restlong_space-A_res-2"),
    at("func", "sub-1_task-rest_run-01_space-A_res-2_desc-aroma_bold.nii.gz"),
  ]);

  test.each([
    [{ res: 2, run: 1 }, ["1,rest,01"]],
    [{ resolution: 2, task: "rest" }, ["1,rest,01", "1,rest,10"]],
    [{ res: 2, sub: "01" }, ["01,restlong"]],
    [{ res: 2, subject: 1, run: [10, 1] }, ["1,rest,01", "1,rest,10"]],
    [{ run: "n/a" }, ["01,restlong"]],
  ])("the filters %j compare whole values", async (filters, elements) => {
    expect(await grab(folder, bids({ space: "A", filters }))).toMatchObject({ elements, errors: "" });
  });

  test.each([
    [{ res: 2 }, "space-A_res-2_desc-preproc"],
    [{ res: null }, "space-A_desc-preproc"],
    [{ desc: "aroma" }, "space-A_res-2_desc-aroma"],
  ])("the filters %j choose a version", async (filters, version) => {
    const { paths } = await grab(folder, bids({ filters: { ...filters, space: "A" } }));
    expect(await paths("1,rest,01", "BOLD")).toEqual([at("func", `sub-1_task-rest_run-01_${version}_bold.nii.gz`)]);
  });

  test.each([
    [{}, /several spaces: A, B/],
    [{ space: "A" }, /several values of `res`: 2, n\/a/],
    [{ space: "Alpha" }, /"Alpha". Choose from: A, B/],
    [{ filters: { task: "rset" } }, /task "rset". Did you mean "rest"/],
    [{ filters: { tsak: "rest" } }, /entity "tsak".*Did you mean "task"/],
    [{ types: ["BOLD", "T1w"] }, /no T1w file/],
    [{ fetch: true }, /not within a DataLad dataset/],
  ])("%j is refused", async (parameters, message) => {
    expect((await grab(folder, bids(parameters))).errors).toMatch(message);
  });

  test("a mistyped value among several, and runs that lack the space, are not passed over in silence", async () => {
    const { elements, warnings } = await grab(folder, bids({ space: "B", filters: { task: ["rest", "movie"] } }));
    expect(elements).toEqual(["1,rest,01"]);
    expect(warnings).toMatch(/task "movie"[^]*no BOLD file in B: sub-1_task-rest_run-10/);
  });
});

test("a copy of a subject's folder is not a second subject", async () => {
  const file = bold("sub-01_task-rest_space-A");
  const { elements, warnings } = await grab(tree([file, file.replace("sub-01/", "sub-01_old/")]), bids());
  expect(elements).toEqual(["01,rest"]);
  expect(warnings).toMatch(/another subject or session: sub-01_old\//);
});

test("a raw dataset is refused with the place of its derivatives", async () => {
  const folder = tree([at("func", "sub-01_task-rest_bold.nii.gz"), "derivatives/fmriprep/x"]);
  expect((await grab(folder, bids())).errors).toMatch(/may be in derivatives\/fmriprep/);
});

test("a run with no space is not taken for native", async () => {
  expect((await grab(tree([bold("sub-01_task-rest")]), bids())).offers.BOLD.space).toBe("func");
});

test("CIFTI series have confounds and no mask", async () => {
  const series = at("func", "sub-01_task-rest_space-fsLR_den-91k_bold.dtseries.nii");
  const folder = tree([series, bold("sub-01_task-rest_space-A"), confounds("sub-01_task-rest")]);
  const { offers, paths } = await grab(folder, bids({ space: "fsLR" }));
  expect(Object.keys(offers)).toEqual(["BOLD", "BOLD.confounds", "BOLD.events"]);
  expect(await paths("01,rest", "BOLD", "BOLD.confounds")).toEqual([series, confounds("sub-01_task-rest")]);
});

describe("anatomical files", () => {
  const anat = (name) => at("anat", name);
  const files = {
    native: anat("sub-01_acq-mprage_desc-preproc_T1w.nii.gz"),
    nativeMask: anat("sub-01_acq-mprage_desc-brain_mask.nii.gz"),
    standard: anat("sub-01_acq-mprage_space-A_desc-preproc_T1w.nii.gz"),
    grey1: anat("sub-01_ses-1_space-A_label-GM_probseg.nii.gz"),
    grey2: anat("sub-01_ses-2_space-A_label-GM_probseg.nii.gz"),
    inward: anat("sub-01_from-A_to-T1w_mode-image_xfm.h5"),
    outward: anat("sub-01_from-T1w_to-A_mode-image_xfm.h5"),
    aseg: "sourcedata/freesurfer/sub-01/mri/aseg.mgz",
    white: "sourcedata/freesurfer/sub-01/surf/lh.white",
  };
  const folder = tree([
    ...Object.values(files),
    ...["1", "2", "3"].flatMap((s) => ["A", "T1w"].map((space) => bold(`sub-01_ses-${s}_task-rest_space-${space}`))),
    anat("sub-01_ses-1_space-A_label-WM_probseg.nii.gz"),
    anat("sub-01_from-T1w_to-fsnative_mode-image_xfm.txt"),
    "sourcedata/freesurfer/fsaverage/mri/aseg.mgz",
    "sourcedata/freesurfer/sub-010/mri/aseg.mgz",
  ]);

  test("are those of the run's session, and of no other if there are several", async () => {
    const { paths } = await grab(folder, bids({ types: ["VBM_GM", "BOLD", "T1w", "FreeSurfer"], space: "A" }));
    expect(await paths("01,2,rest", "VBM_GM", "T1w", "FreeSurfer.lh_white")).toEqual([
      files.grey2,
      files.standard,
      files.white,
    ]);
    await expect(paths("01,3,rest", "VBM_GM")).rejects.toThrow(/2 files could be its VBM_GM.*ses-1.*ses-2/);
    await expect(paths("01,1,rest", "FreeSurfer.rh_pial")).rejects.toThrow(/missing.*rh.pial/);
  });

  test("T1w space is native, with the subject's transforms", async () => {
    const { offers, paths } = await grab(
      folder,
      bids({ types: ["BOLD", "T1w", "Warp"], space: "T1w", prewarp_space: "A" }),
    );
    expect(offers.BOLD).toMatchObject({ space: "native", prewarpSpace: "A" });
    expect(Object.values(offers).flatMap(({ warp }) => warp ?? [])).toEqual([
      { src: "A", dst: "native", warper: "ants" },
      { src: "native", dst: "A", warper: "ants" },
    ]);
    expect(await paths("01,1,rest", "T1w", "T1w.mask", "Warp.from-A_to-native", "Warp.from-native_to-A")).toEqual([
      files.native,
      files.nativeMask,
      files.inward,
      files.outward,
    ]);
  });

  test("each type can have a space of its own", async () => {
    const { paths } = await grab(folder, bids({ types: ["BOLD", "T1w"], space: { BOLD: "A", T1w: "native" } }));
    expect(await paths("01,1,rest", "BOLD", "T1w")).toEqual([bold("sub-01_ses-1_task-rest_space-A"), files.native]);
  });

  test("give the elements when there is no BOLD", async () => {
    expect(await grab(folder, bids({ types: "VBM_GM" }))).toMatchObject({
      keys: ["subject", "session"],
      elements: ["01,1", "01,2"],
    });
    expect((await grab(folder, bids({ types: "FreeSurfer" }))).elements).toEqual(["01", "010"]);
  });
});

describe("anatomy is matched on subject and session", () => {
  const grey = (entities) => at("anat", `sub-01${entities}_space-A_label-GM_probseg.nii.gz`);
  const warp = (entities) => at("anat", `sub-01${entities}_from-A_to-T1w_mode-image_xfm.h5`);
  const t1w = (entities) => at("anat", `sub-01${entities}_space-A_desc-preproc_T1w.nii.gz`);
  const run = bold("sub-01_ses-2_task-rest_acq-epi_run-2_space-A");
  const [element, types] = ["01,2,rest,epi,2", ["BOLD", "VBM_GM", "Warp"]];
  const found = async (there, filters = {}) => {
    const { paths } = await grab(tree([run, ...there.map(grey), ...there.map(warp)]), bids({ types, filters }));
    return paths(element, "VBM_GM", "Warp.from-A_to-native");
  };

  test.each([
    [["", "_ses-1", "_ses-2_acq-mpr_run-1"], {}, "_ses-2_acq-mpr_run-1"],
    [["_rec-norm_run-1", "_ses-1"], {}, "_rec-norm_run-1"],
    [["_ses-1_acq-mpr"], {}, "_ses-1_acq-mpr"],
    [["_ses-1_acq-mpr_run-1"], { ses: 2, acq: "epi", run: 2 }, "_ses-1_acq-mpr_run-1"],
    [["_acq-mpr", "_acq-mp2rage"], { acq: ["epi", "mpr"] }, "_acq-mpr"],
    [["_rec-norm", "_rec-raw"], { rec: "norm" }, "_rec-norm"],
  ])("of %j, with the filters %j, a run takes %j", async (there, filters, taken) => {
    expect(await found(there, filters)).toEqual([grey(taken), warp(taken)]);
  });

  test.each([
    [["_ses-2_run-1", "_ses-2_run-2"], {}],
    [["_ses-1", "_ses-3"], { ses: [1, 2] }],
  ])("%j leave it open, with the filters %j", async (there, filters) => {
    await expect(found(there, filters)).rejects.toThrow(/2 files could be its VBM_GM/);
  });

  test("a filter that only anatomy has still rules files out", async () => {
    const folder = tree([run, grey("_rec-raw"), grey("_rec-norm").replaceAll("sub-01", "sub-02")]);
    const { paths } = await grab(folder, bids({ types: ["BOLD", "VBM_GM"], filters: { rec: "norm" } }));
    await expect(paths(element, "VBM_GM")).rejects.toThrow(/VBM_GM file is missing/);
  });

  test("FreeSurfer's only session serves the others", async () => {
    const aseg = "sourcedata/freesurfer/sub-01_ses-1/mri/aseg.mgz";
    const { paths } = await grab(tree([run, aseg]), bids({ types: ["BOLD", "FreeSurfer"] }));
    expect(await paths(element, "FreeSurfer.aseg")).toEqual([aseg]);
  });

  test("an anatomical scan never takes what was made from a second one", async () => {
    const brain = at("anat", "sub-01_run-1_space-A_desc-brain_mask.nii.gz");
    const folder = tree([t1w("_run-1"), t1w("_run-2"), grey("_run-1"), brain]);
    const { paths } = await grab(folder, bids({ types: ["T1w", "VBM_GM"] }));
    expect(await paths("01,1", "VBM_GM", "T1w.mask")).toEqual([grey("_run-1"), brain]);
    for (const item of ["VBM_GM", "T1w.mask"]) await expect(paths("01,2", item)).rejects.toThrow(/is missing/);
  });

  test("a T2w scan takes the mask and the maps that are named after the T1w", async () => {
    const brain = at("anat", "sub-01_acq-mpr_space-A_desc-brain_mask.nii.gz");
    const folder = tree([t1w("_acq-mpr"), t1w("_acq-spc").replace("T1w", "T2w"), grey("_acq-mpr"), brain]);
    const { paths } = await grab(folder, bids({ types: ["T2w", "VBM_GM"] }));
    expect(await paths("01,spc", "VBM_GM", "T2w.mask")).toEqual([grey("_acq-mpr"), brain]);
  });
});

describe("the images of one acquisition", () => {
  const stem = "sub-01_task-rest";
  async function found(image, item, files) {
    const { elements, paths } = await grab(tree([bold(stem + image), ...files]), bids());
    return paths(elements[0], item);
  }

  test.each([
    ["_echo-2_part-mag", ["_part-mag"], "_part-mag"],
    ["", ["_part-mag"], "_part-mag"],
    ["_echo-2", ["_echo-1"], "_echo-1"],
    ["_flip-1_inv-2_mt-on_chunk-1", ["", "_run-2"], ""],
    ["_echo-2", ["", "_echo-1", "_echo-2"], "_echo-2"],
    ["_echo-2", ["", "_echo-1"], ""],
    ["", ["", "_echo-1"], ""],
  ])("%j takes, of the confounds %j, %j", async (image, tables, taken) => {
    const files = tables.map((each) => confounds(stem + each));
    expect(await found(image, "BOLD.confounds", files)).toEqual([confounds(stem + taken)]);
  });

  test.each(["_run-1", "_acq-x", "_dir-AP", "_rec-x", "_ce-x"])("%s still has to agree", async (entity) => {
    await expect(found("_echo-1", "BOLD.confounds", [confounds(stem + entity)])).rejects.toThrow(/is missing/);
    await expect(found(`${entity}_echo-1`, "BOLD.confounds", [confounds(stem)])).rejects.toThrow(/is missing/);
  });

  test("the tables of two other echoes leave it open", async () => {
    const files = ["_echo-1", "_echo-2"].map((each) => confounds(stem + each));
    await expect(found("_echo-3", "BOLD.confounds", files)).rejects.toThrow(/2 files could be/);
  });

  test("echoes share a mask, and chunks do not", async () => {
    expect(await found("_echo-2", "BOLD.mask", [mask(stem), mask(`${stem}_space-A`)])).toEqual([mask(stem)]);
    await expect(found("_chunk-2", "BOLD.mask", [mask(`${stem}_chunk-1`)])).rejects.toThrow(/is missing/);
  });
});

describe("a template's cohort", () => {
  const run = (cohort) => `sub-01_task-rest_space-Kids_cohort-${cohort}`;
  const grey = at("anat", "sub-01_space-Kids+2_label-GM_probseg.nii.gz");
  const folder = tree([1, 2].flatMap((cohort) => [bold(run(cohort)), mask(run(cohort))]).concat(grey));

  test.each(["Kids+2", "Kids:cohort-2"])("is asked for as %s, however the files spell it", async (space) => {
    const { offers, paths, warnings } = await grab(folder, bids({ types: ["BOLD", "VBM_GM"], space }));
    expect([offers.BOLD.space, offers["BOLD.mask"].space, warnings]).toEqual(["Kids+2", "Kids+2", ""]);
    expect(await paths("01,rest", "BOLD", "BOLD.mask", "VBM_GM")).toEqual([bold(run(2)), mask(run(2)), grey]);
  });

  test("is a space of its own", async () => {
    expect((await grab(folder, bids())).errors).toMatch(/several spaces: Kids\+1, Kids\+2/);
    expect((await grab(folder, bids({ filters: { cohort: 1 } }))).offers.BOLD.space).toBe("Kids+1");
  });

  test("keeps the template's name where the pipeline gives only that, with a warning", async () => {
    const { offers, paths, warnings } = await grab(folder, bids({ space: "Kids", filters: { cohort: 2 } }));
    expect([offers.BOLD.space, await paths("01,rest", "BOLD")]).toEqual(["Kids", [bold(run(2))]]);
    expect(warnings).toMatch(/`space: Kids\+2`/);
    const mixed = tree([bold(run(1)), bold(run(2).replace("sub-01", "sub-02"))]);
    expect((await grab(mixed, bids({ space: "Kids" }))).warnings).toMatch(/takes Kids\+1, Kids\+2 for one space/);
  });

  test.each([
    [null, "Kids", [], [2, 2]],
    [null, "Adults", [{ src: "Adults", dst: "Kids", identity: true }], [2, 2]],
    ["Kids", "Kids+2", [], [2, 2]],
    ["Kids+2", "Kids+1", [], undefined],
  ])(
    "asked for as %s, with an atlas in %s and the transforms %j, gives %j",
    async (space, atlas, transforms, means) => {
      const { folder: study, pipeline } = smallStudy({ subjects: [] });
      writeImage(study, `study/${at("anat", "sub-01_space-Kids_cohort-2_label-GM_probseg.nii.gz")}`, () => 2);
      writeImage(study, "halves.nii.gz", (i) => (i < 3 ? 1 : 2));
      const written = pipeline({
        register: { parcellations: [{ name: "Halves", path: "halves.nii.gz", space: atlas }], transforms },
        datagrabber: bids({ datadir: "study", types: "VBM_GM", space }),
        markers: [{ kind: "ParcelAggregation", name: "m", parcellation: "Halves" }],
      });
      if (means) expectClose((await featuresOf(study, written)).VBM_GM_m_aggregation.values["01"], means);
      else expect((await runPipeline(study, written)).refusal).toMatch(/no transform links them/);
    },
  );

  test.each(["from-Kids+2_to-T1w", "from-Kids_to-T1w_cohort-2"])("is that of the transform %s", async (name) => {
    const warp = at("anat", `sub-01_${name}_mode-image_xfm.h5`);
    const { paths } = await grab(tree([bold("sub-01_task-rest_space-T1w"), warp]), bids({ types: ["BOLD", "Warp"] }));
    expect(await paths("01,rest", "Warp.from-Kids+2_to-native")).toEqual([warp]);
  });
});

describe("sidecars", () => {
  const run = "sub-01_ses-1_task-rest_acq-x_space-A";

  test("apply from the nearest folder up, if the run has all their entities", async () => {
    const applying = [
      `sub-01/ses-1/func/${run}_desc-preproc_bold.json`,
      "sub-01/sub-01_bold.json",
      "task-rest_acq-x_bold.json",
      "task-rest_bold.json",
      "bold.json",
    ];
    const others = ["task-movie_bold.json", "task-rest_run-1_bold.json", "task-rest_events.json"];
    const folder = tree([...[bold(run), ...applying, ...others].map((path) => `data/${path}`), "bold.json"]);
    const [{ sidecars }] = await (await grab(folder, bids({ datadir: "data" }))).files("01,1,rest,x", "BOLD");
    expect(sidecars).toEqual(applying.map((path) => `data/${path}`));
  });

  function sliced(sidecars) {
    const { folder, pipeline } = smallStudy({ subjects: [] });
    writeImage(folder, `study/${bold(`sub-01_task-rest_acq-x_space-${SPACE}`)}`, (_i, _j, _k, t) => t, {
      volumes: 10,
      tr: 1,
    });
    for (const [name, content] of Object.entries(sidecars)) write(folder, `study/${name}`, JSON.stringify(content));
    return [
      folder,
      pipeline({ datagrabber: bids({ datadir: "study" }), preprocess: [{ kind: "TemporalSlicer", start: 16 }] }),
    ];
  }

  test("the nearest that has a repetition time supplies it", async () => {
    const features = await featuresOf(
      ...sliced({
        "sub-01/sub-01_bold.json": { TaskName: "rest" },
        "task-rest_acq-x_bold.json": { RepetitionTime: 2 },
        "task-rest_bold.json": { RepetitionTime: 4 },
      }),
    );
    expectClose(features.BOLD_m_aggregation.values["01,rest,x"], [8, 8, 8, 9, 9, 9]);
  });

  test("two of equal rank that differ fail the element", async () => {
    const { failures } = await runPipeline(
      ...sliced({ "task-rest_bold.json": { RepetitionTime: 4 }, "acq-x_bold.json": { RepetitionTime: 2 } }),
    );
    expect(failures["01,rest,x"]).toMatch(/acq-x_bold.json and .*task-rest_bold.json both apply/);
  });
});
