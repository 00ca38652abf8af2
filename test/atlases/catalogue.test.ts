import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import {
  builtInAtlases,
  downloadsOf,
  findAtlas,
  isTemplateSpace,
  knownTransform,
  templateFile,
} from "@fornix/regions/atlases";
import { atVoxelSize, defineBuiltIn } from "@fornix/regions";
import { seededRandom } from "@fornix/images/simulation";
import { captureProgress, damage, mirror } from "../support/hosts.js";
import { GRID, scratch, write, writeImage } from "../support/study.js";

captureProgress();

const gridOf = (mm) => ({ shape: [4, 4, 4], affine: [mm, 0, 0, 0, 0, mm, 0, 0, 0, 0, mm, 0] });
const namesOf = ({ region }) => region.labels.map(({ value, name }) => `${value} ${name}`);

/** A built-in atlas with small files in place of the published ones. `values` run along x, from left to right. */
function withFiles(name, values, labelText = undefined) {
  const [atlas, folder] = [findAtlas(name), scratch()];
  const local = (file, path) => ({ path: file.path, existing: [path], routes: file.routes });
  const grid = { shape: [values.length, 2, 2], affine: [2, 0, 0, 1 - values.length, 0, 2, 0, 0, 0, 0, 2, 0] };
  const image = writeImage(folder, "image.nii", (i) => values[i], { grid });
  return {
    ...atlas,
    images: atlas.images.map((each) => ({ ...each, file: local(each.file, image) })),
    ...(labelText && {
      labels: { ...atlas.labels, file: local(atlas.labels.file, write(folder, "l.txt", labelText)) },
    }),
  };
}

describe("the catalogue", () => {
  test("has junifer's atlases, each file with a digest, and no name twice", () => {
    const pinned = builtInAtlases().filter(
      (atlas) => !atlas.surface && downloadsOf(atlas).every((file) => file.expected),
    );
    const count = (kind) => pinned.filter((atlas) => atlas.kind === kind).length;
    expect(["parcellations", "maps", "masks", "coordinates"].map(count)).toEqual([80, 6, 3, 19]);
    expect(new Set(builtInAtlases().map(({ name }) => name)).size).toBe(builtInAtlases().length);
  });

  test("never keeps two different files at one place in the cache", () => {
    const places = new Map();
    function visit({ path, routes }) {
      expect(places.get(path) ?? routes).toEqual(routes);
      places.set(path, routes);
      for (const route of routes) if (route.archive) visit(route.archive);
    }
    builtInAtlases().flatMap(downloadsOf).forEach(visit);
  });

  test("knows git-annex's place for a file, and ends with the publisher's address", () => {
    const { routes } = findAtlas("SUITxMNI").images[0].file;
    const key = "MD5E-s1324108--facd42e039f2aad06c2422c559d0c584.nii";
    expect(routes[1].endsWith(`.git/annex/objects/374/db9/${key}/${key}`)).toBe(true);
    expect(routes.at(-1)).toContain("DiedrichsenLab");
  });

  test("spells Brainnetome's names as junifer does", () => {
    const digest = createHash("md5").update(findAtlas("Brainnetome_thr25").labels.join("\n")).digest("hex");
    expect(digest).toBe("764823f06fb4558b5e1e6af28281cd67");
  });
});

describe("labels", () => {
  const FILES = {
    Schaefer100x7: "1\t7Networks_LH_A_1\t1\t2\t3\t0\n2\t7Networks_RH_B_1\t1\t2\t3\t0\n",
    Yan100xYeo7: "  1  7networks_LH_A   9  9  9 0\n  2  7networks_RH_B 100 99  9 0\n",
    SUITxMNI: "name\nLeft_A\nRight_B\n",
    TianxS1x3TxMNI6thgeneration: "A-rh\nB-lh",
    AICHA_v1: "nom_l\tnom_s\nG_A-1-L\ta\nG_A-1-R\tb\n",
    Shen_2013_50: "Node, Area\r2, R.BA2.1 \r1, No_BA_region\r",
    "aseg-7_4_1": `${"# note\n".repeat(5)}\n0 Unknown 0 0 0 0\n1  A  1 1 1 0\n2\tB 1 1 1 0\n3 Unused 1 1 1 0\n`,
    Glasser: "idx,label\n1,Left_A\n2,Right_A\n",
    "Julich-Brain_V3_1": 'label,region\n1,"Area (V1, 17) left"\n2,Area 2 right\n',
    AAL_SPM8: "A\tFirst_L\t1\r\nB\tFirst_R\t2\r\n",
    AAL_3v2:
      "<atlas><header><name>AAL</name></header><data>\n<label><index>1</index><name>A</name></label>\n" +
      "<label><index>2</index><name>B</name></label></data></atlas>",
    MIST_7: "roi;label;name\n1;a;FIRST\n2;b;SECOND\n",
    Destrieux: "index,name\n0,Background\n1,G_a\n2,S_b\n",
    Pauli_det: "0 Pu\n1 Ca\n",
    Yeo7: "  0  NONE 0 0 0 0\n  1  7Networks_1 1 1 1 0\n  2  7Networks_2 1 1 1 0\n",
  };

  test.each([
    ["Schaefer100x7", "LH_A_1", "RH_B_1", "lose their prefix"],
    ["Yan100xYeo7", "7networks_LH_A", "7networks_RH_B", "survive padding on the left"],
    ["SUITxMNI", "Left_A", "Right_B", "are under a header"],
    ["TianxS1x3TxMNI6thgeneration", "A-rh", "B-lh", "are one to a line"],
    ["AICHA_v1", "G_A-1-L", "G_A-1-R", "are the first column"],
    ["Shen_2013_50", "No_BA_region", "R.BA2.1", "go by parcel number, not by row"],
    ["aseg-7_4_1", "A", "B", "are those in the image"],
    ["Glasser", "Left_A", "Right_A", "are the column `label`"],
    ["Julich-Brain_V3_1", "Area (V1, 17) left", "Area 2 right", "are regions, not numbers"],
    ["AAL_SPM8", "First_L", "First_R", "have their values last"],
    ["AAL_3v2", "A", "B", "are in SPM's XML"],
    ["MIST_7", "FIRST", "SECOND", "are the long names"],
    ["Destrieux", "G_a", "S_b", "leave out the background"],
    ["Pauli_det", "Pu", "Ca", "are numbered from 0, but the parcels from 1"],
    ["Yeo7", "7Networks_1", "7Networks_2", "are a colour table"],
  ])("of %s (%s, %s) %s", async (name, first, second) => {
    expect(namesOf(await defineBuiltIn(withFiles(name, [1, 2], FILES[name])))).toEqual([`1 ${first}`, `2 ${second}`]);
  });

  test("follow values that have gaps", async () => {
    const atlas = withFiles("Julich-Brain_V3_0_3", [7, 1001], "label,region\n1001,B right\n7,A left\n");
    expect(namesOf(await defineBuiltIn(atlas))).toEqual(["7 A left", "1001 B right"]);
  });

  test("that repeat are made unique, for parcels and for points", async () => {
    const brainnetome = await defineBuiltIn(
      withFiles(
        "Brainnetome_thr0",
        Array.from({ length: 246 }, (_, i) => i + 1),
      ),
    );
    expect(namesOf(brainnetome).slice(0, 3)).toEqual(["1 SFG_L(R)_7_1", "2 SFG_L(R)_7_1_2", "3 SFG_L(R)_7_2"]);
    const { region } = await defineBuiltIn(
      withFiles("Dosenbach", [1], "1\t-2\t3.5\tpost occ\r\n4\t5\t6\tpost occ\r\n"),
    );
    expect(region.labels.map(({ name, position }) => [name, ...position])).toEqual([
      ["post occ", 1, -2, 3.5],
      ["post occ_2", 4, 5, 6],
    ]);
  });

  test("that put parcels in the wrong hemisphere give way to values, with a warning", async () => {
    const defined = await defineBuiltIn(withFiles("Glasser", [1001, 1], "idx,label\n1,Left_A\n2,Right_A\n"));
    expect(namesOf(defined)).toEqual(["1 1", "1001 1001"]);
    expect(defined.warnings).toEqual([expect.stringContaining("2 of 2 parcels in the wrong hemisphere")]);
  });

  test.each([
    ["SUITxMNI", "2 names for 3 parcels"],
    ["Yeo7", "no row for the value 3"],
  ])("that do not fit the image of %s are refused", async (name, message) => {
    await expect(defineBuiltIn(withFiles(name, [1, 2, 3], FILES[name]))).rejects.toThrow(message);
  });

  test("that are damaged give a region or a named error", async () => {
    const random = seededRandom(3);
    const outcomes = new Set();
    for (const [name, text] of Object.entries({ ...FILES, WM: "1\t2\t3\ta\n4\t5\t6\tb\n" })) {
      const atlas = withFiles(name, [1, 2], text);
      for (let i = 0; i < 15; i++) {
        write("", atlas.labels.file.existing[0], damage(Buffer.from(text), random));
        outcomes.add(
          await defineBuiltIn(atlas).then(
            () => "read",
            (error) => error.kind,
          ),
        );
      }
    }
    expect(outcomes).toEqual(new Set(["read", "bad-input"]));
  });
});

describe("one file with several parcellations", () => {
  const valuesOf = ({ region }) => [...new Float32Array(Uint8Array.from(region.files[0].content.subarray(352)).buffer)];
  const row = { shape: [4, 1, 1], affine: GRID.affine };

  function talairach() {
    const lines = ["*.*.*.*.*", "Right.Frontal.*.Gray.*", "Left.*.*.White.*", "Left.Frontal.*.Gray.Brodmann area 4"];
    const plain = readFileSync(writeImage(scratch(), "t.nii", (i) => i, { grid: row }));
    const extension = Buffer.alloc(128);
    extension.writeInt32LE(128);
    extension.write(`${lines.join("\n")}\n`, 8);
    plain.writeFloatLE(352 + 128, 108);
    plain[348] = 1;
    return Buffer.concat([plain.subarray(0, 352), extension, plain.subarray(352)]);
  }

  test("Talairach's levels come from the names in its header", async () => {
    await mirror({ "Talairach/talairach.nii": talairach() });
    const [side, lobe] = [
      await defineBuiltIn(findAtlas("Talairach_hemisphere")),
      await defineBuiltIn(findAtlas("Talairach_lobe")),
    ];
    expect([valuesOf(side), namesOf(side)]).toEqual([
      [0, 1, 2, 2],
      ["1 Right", "2 Left"],
    ]);
    expect([valuesOf(lobe), namesOf(lobe)]).toEqual([[0, 1, 0, 1], ["1 Frontal"]]);
  });

  test("a damaged Talairach header gives a region or a named error", async () => {
    const [random, whole, atlas] = [seededRandom(9), talairach(), withFiles("Talairach_ba", [1])];
    const outcomes = new Set();
    for (let i = 0; i < 100; i++) {
      write(
        "",
        atlas.images[0].file.existing[0],
        Buffer.concat([whole.subarray(0, 348), damage(whole.subarray(348), random)]),
      );
      outcomes.add(
        await defineBuiltIn(atlas).then(
          () => "read",
          (error) => error.kind,
        ),
      );
    }
    expect(outcomes).toEqual(new Set(["read", "bad-input"]));
  });

  test("Craddock's number of clusters picks the volume, which must have about that many", async () => {
    const clusters = [10, 20, 5];
    const image = writeImage(scratch(), "c.nii.gz", (i, j, _k, t) => 1 + ((i + 6 * j) % clusters[t]), { volumes: 3 });
    await mirror({ "Craddock/tcorr05_2level_all.nii.gz": readFileSync(image) });
    const load = (size) => defineBuiltIn(findAtlas(`Craddock_tcorr_2level_${size}`));
    expect((await load(20)).region.labels).toHaveLength(20);
    await expect(load(30)).rejects.toThrow("should have about 30 parcels, but has 5");
    await expect(load(200)).rejects.toThrow("has no volume 20");
  });
});

describe("resolutions", () => {
  test("an atlas with only a 1 mm image uses it for coarser data", async () => {
    const { region } = await defineBuiltIn(
      withFiles(
        "Shen_2019_368",
        Array.from({ length: 368 }, (_, i) => i + 1),
      ),
    );
    expect(atVoxelSize(region, 3).files).toHaveLength(1);
  });

  test("one that cannot be had changes neither labels nor digest, and fails only the data that needs it", async () => {
    const atlas = withFiles("Schaefer100x7", [1, 2], "1\tN_A\n2\tN_B\n");
    const content = readFileSync(atlas.images[0].file.existing[0]);
    const expected = {
      size: content.length,
      algorithm: "md5",
      digest: createHash("md5").update(content).digest("hex"),
    };
    const load = (present) => {
      const images = atlas.images.map(({ voxelSize, file }) => ({
        voxelSize,
        file: { ...file, expected, existing: present.includes(voxelSize) ? file.existing : [] },
      }));
      return defineBuiltIn({ ...atlas, images }).then(({ region }) => region);
    };
    const [whole, partial] = [await load([1, 2]), await load([2])];
    expect([partial.digest, partial.labels]).toEqual([whole.digest, whole.labels]);
    expect(atVoxelSize(partial, 1.9999999).files).toHaveLength(1);
    expect(() => atVoxelSize(partial, 1.6)).toThrow(/FSLMNI152_1mm.nii.gz and save it as[^]*needed at 1 mm/);
    await expect(load([])).rejects.toThrow(/^Run `fornix atlas fetch Schaefer100x7`.*lists the other files/s);
  });
});

describe("templates", () => {
  const place = (name, mm) => writeImage(process.env.TEMPLATEFLOW_HOME, name, () => 1, { grid: gridOf(mm) });
  const chosen = async (space, mm) => basename(await templateFile(space, "T1w", mm));

  test("`res` is an index: voxel sizes come from the headers", async () => {
    [1, 2, 0.5].forEach((mm, i) => place(`tpl-Mine/tpl-Mine_res-0${i + 1}_T1w.nii.gz`, mm));
    write(process.env.TEMPLATEFLOW_HOME, "tpl-Mine/tpl-Mine_res-04_T1w.nii.gz", "");
    const picks = await Promise.all([3, 1.5, 0.7, 0.1].map((mm) => chosen("Mine", mm)));
    expect(picks.map((name) => /res-(\d+)/.exec(name)[1])).toEqual(["02", "01", "03", "03"]);
    expect(["Mine", "MNI152Lin", "MNIInfant+2", "Other", "../tpl-Mine"].map(isTemplateSpace)).toEqual([
      true,
      true,
      true,
      false,
      false,
    ]);
  });

  test("a placeholder that the description makes the right one is downloaded", async () => {
    const res = { 1: { zooms: [1, 1, 1] }, 2: { zooms: [3, 3, 3] } };
    write(process.env.TEMPLATEFLOW_HOME, "tpl-NKI/template_description.json", JSON.stringify({ res }));
    const fine = place("tpl-NKI/tpl-NKI_res-1_T1w.nii.gz", 1);
    write(process.env.TEMPLATEFLOW_HOME, "tpl-NKI/tpl-NKI_res-2_T1w.nii.gz", "");
    const { asked } = await mirror({ "templateflow/tpl-NKI/tpl-NKI_res-2_T1w.nii.gz": "image" });
    expect(await templateFile("NKI", "T1w", 2)).toBe(fine);
    expect(asked).toEqual([]);
    expect(await templateFile("NKI", "T1w", 3)).toBe(
      join(process.env.FORNIX_CACHE, "downloads", "templateflow/tpl-NKI/tpl-NKI_res-2_T1w.nii.gz"),
    );
  });

  test("without a folder, the published voxel sizes decide, for a cohort too", async () => {
    await mirror({
      "templateflow/tpl-MNIInfant/cohort-3/tpl-MNIInfant_cohort-3_res-2_T1w.nii.gz": "image",
    });
    expect(await chosen("MNIInfant+3", 2.4)).toBe("tpl-MNIInfant_cohort-3_res-2_T1w.nii.gz");
  });

  test("offline, the error names the image for the data's voxels, not the one with that index", async () => {
    const wanted = join(process.env.TEMPLATEFLOW_HOME, "tpl-MNI152NLin6Asym/tpl-MNI152NLin6Asym_res-02_T1w.nii.gz");
    await expect(chosen("MNI152NLin6Asym", 3)).rejects.toThrow(wanted);
    await expect(chosen("MNI152NLin6Asim", 3)).rejects.toThrow('Did you mean "MNI152NLin6Asym"?');
  });

  test("transforms are junifer-data's, else TemplateFlow's, else unknown", () => {
    write(process.env.TEMPLATEFLOW_HOME, "tpl-Mine/tpl-Mine_from-SUIT_mode-image_xfm.h5", "");
    const pairs = [
      "MNI152Lin fsaverage",
      "MNIInfant:cohort-2 MNI152NLin6Asym",
      "SUIT Mine",
      "Mine SUIT",
      "IXI549Space MNI152Lin",
    ];
    expect(pairs.map((pair) => knownTransform(...pair.split(" "))?.path)).toEqual([
      "junifer-data/v7/xfms/MNI152Lin_to_fsaverage/MNI152Lin_to_fsaverage_Composite.h5",
      "templateflow/tpl-MNI152NLin6Asym/tpl-MNI152NLin6Asym_from-MNIInfant+2_mode-image_xfm.h5",
      "templateflow/tpl-Mine/tpl-Mine_from-SUIT_mode-image_xfm.h5",
      undefined,
      undefined,
    ]);
  });
});
