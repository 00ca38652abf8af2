/** The trees of real studies, rebuilt as empty files from lists of their names. */
import { readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { draftDatagrabber } from "@fornix/datagrabber";
import { grab, tree } from "../support/grabbing.js";
import { write } from "../support/study.js";

if (!process.env.FORNIX_TEST_DATA) throw new Error("Set FORNIX_TEST_DATA to the folder that holds listings.");
const FOLDER = join(process.env.FORNIX_TEST_DATA, "listings");
const LISTINGS = readdirSync(FOLDER).filter((name) => name.endsWith(".txt"));
const namesIn = (listing) => readFileSync(join(FOLDER, listing), "utf8").trim().split("\n");

const entity = (path, key) => new RegExp(`(?:^|_)${key}-([^_]+)`).exec(basename(path))?.[1];
const acquisition = (path) => ["sub", "ses", "task", "acq", "dir", "run"].map((key) => entity(path, key)).join();
function spaceIn(path) {
  const space = entity(path, "space") ?? (path.includes("/func/") ? "func" : "T1w");
  return space === "T1w" ? "native" : [space, entity(path, "cohort") ?? []].flat().join("+");
}

describe.each(LISTINGS.filter((name) => !name.startsWith("hcp")))("%s", (listing) => {
  const names = namesIn(listing);
  const runs = names.filter((name) => /(desc-preproc_bold\.nii\.gz|_bold\.dtseries\.nii)$/.test(name));
  const folder = tree(names);

  test.each([...new Set(runs.map(spaceIn))])("every run in %s finds its files", async (space) => {
    const anatomy = ["func", "fsLR"].includes(space) ? "native" : space;
    const { errors, elements, offers, paths } = await grab(folder, {
      kind: "BIDSDataGrabber",
      datadir: ".",
      types: ["BOLD", "T1w", "VBM_GM", "Warp"],
      space: { BOLD: space, T1w: anatomy, VBM_GM: anatomy },
    });
    expect(errors).toBe("");
    const warps = Object.keys(offers).filter((name) => name.startsWith("Warp."));
    expect(warps.length).toBeGreaterThanOrEqual(2);
    const images = [];
    for (const element of elements) {
      const [image, table] = await paths(element, "BOLD", "BOLD.confounds");
      images.push(image);
      expect(acquisition(table)).toBe(acquisition(image));
      for (const path of space === "fsLR" ? [] : await paths(element, "BOLD.mask", "BOLD.reference"))
        expect([acquisition(path), spaceIn(path)]).toEqual([acquisition(image), space]);
      for (const path of await paths(element, "T1w", "VBM_GM"))
        expect([entity(path, "sub"), spaceIn(path)]).toEqual([entity(image, "sub"), anatomy]);
      for (const path of await paths(element, ...warps)) expect(entity(path, "sub")).toBe(entity(image, "sub"));
    }
    expect(images.sort()).toEqual(runs.filter((name) => spaceIn(name) === space).sort());
  });

  const surfaces = names.filter((name) => /(\.func\.gii|_thickness\.(shape\.gii|dscalar\.nii))$/.test(name));
  const surfaceIn = (name) =>
    `${name.includes("/func/") ? "BOLD" : "Morphometry"} ${entity(name, "space") ?? "fsnative"}`;

  test("every GIFTI series and every thickness map is found, a series with its confounds", async () => {
    const found = [];
    for (const [type, space] of [...new Set(surfaces.map(surfaceIn))].map((each) => each.split(" "))) {
      const study = await grab(folder, { kind: "BIDSDataGrabber", datadir: ".", types: type, space });
      for (const element of study.elements) {
        const [{ path, rightPath }, ...tables] = await study.files(
          element,
          type,
          ...(type === "BOLD" ? ["BOLD.confounds"] : []),
        );
        expect(rightPath).toBe(path.endsWith(".gii") ? path.replace("hemi-L", "hemi-R") : undefined);
        for (const table of tables) expect(acquisition(table.path)).toBe(acquisition(path));
        found.push(path, ...(rightPath ? [rightPath] : []));
      }
    }
    expect(found.length).toBeGreaterThan(0);
    expect(found.sort()).toEqual(surfaces.toSorted());
  });

  test("init chooses a template, with the confounds and masks of all runs", async () => {
    for (const name of names.filter((each) => /confounds.*tsv$/.test(each))) write(folder, name, "csf\n1\n");
    expect(await draftDatagrabber(folder)).toMatchObject({
      space: expect.stringMatching(/^MNI(152|Infant\+1)/),
      confounds: ["csf"],
      masks: true,
      warnings: [],
    });
  });
});

describe.each(LISTINGS.filter((name) => name.startsWith("hcp")))("%s", (listing) => {
  const names = namesIn(listing);
  const folder = tree(names);

  test.each([
    [undefined, ".nii.gz"],
    ["fsLR", ".dtseries.nii"],
  ])("init with the space %s finds every %s run, and its motion", async (space, ending) => {
    const { elements, paths } = await grab(folder, (await draftDatagrabber(folder, space)).datagrabber);
    const found = await Promise.all(elements.map((element) => paths(element, "BOLD", "BOLD.confounds")));
    const runs = names.filter((name) => name.endsWith(ending));
    expect(found.sort()).toEqual(runs.map((run) => [run, join(dirname(run), "Movement_Regressors.txt")]).sort());
  });
});
