/** junifer's atlases, under junifer's names. */
import type { Download, Route } from "@fornix/io/downloads";
import { archiveAt, at, type Atlas, type Columns, upTo } from "./atlas.js";
import { juniferFile } from "./junifer-data.js";

const FSL = "MNI152NLin6Asym";
const ICBM = "MNI152NLin2009cAsym";
const SPM = "IXI549Space";
const NITRC = "https://www.nitrc.org/frs/download.php";
const HUNDREDS = upTo(10).map((n) => 100 * n);
const ONE_PER_LINE: Columns = { separator: "\t", name: 0 };

type Details = Omit<Atlas, "name" | "kind" | "space" | "dois">;

const parcellation = (name: string, space: string, dois: string[], details: Details): Atlas => ({
  name,
  kind: "parcellations",
  space,
  dois,
  ...details,
});

/** The files of one folder, each of which the publisher has under the same name. */
const filesIn =
  (folder: string, publisher: (name: string) => readonly Route[] = () => []) =>
  (name: string): Download =>
    juniferFile(`parcellations/${folder}/${name}`, ...publisher(name));

function publishedIn(path: string, route: Route): (name: string) => readonly Route[] {
  return (name) => archiveAt(`publishers/${path}`, route)(name).routes;
}

const cbig = (revision: string): string =>
  `https://raw.githubusercontent.com/ThomasYeoLab/CBIG/${revision}/stable_projects/brain_parcellation`;

function schaefer(parcels: number, networks: number): Atlas {
  const folder = `${cbig("v0.14.3-Update_Yeo2011_Schaefer2018_labelname")}/Schaefer2018_LocalGlobal/Parcellations/MNI`;
  const file = filesIn("Schaefer2018/Yeo2011", (name) => [`${folder}/${name}`]);
  const stem = `Schaefer2018_${parcels}Parcels_${networks}Networks_order`;
  return parcellation(`Schaefer${parcels}x${networks}`, FSL, ["10.1093/cercor/bhx179"], {
    images: at([1, 2], (mm) => file(`${stem}_FSLMNI152_${mm}mm.nii.gz`)),
    labels: { file: file(`${stem}.txt`), format: { separator: "\t", value: 0, name: 1, without: /^[^_]*_/ } },
  });
}

function yan(parcels: number, author: "Yeo" | "Kong", networks: number): Atlas {
  const paper = author === "Yeo" ? "Yeo2011" : "Kong2022";
  const folder = `${cbig("master")}/Yan2023_homotopic/parcellations/MNI/${author.toLowerCase()}${networks}`;
  const file = filesIn(`Yan2023/${paper}`, (name) => [
    `${folder}/${name.endsWith(".txt") ? "freeview_lut/" : ""}${name}`,
  ]);
  const stem = `${parcels}Parcels_${paper}_${networks}Networks`;
  return parcellation(`Yan${parcels}x${author}${networks}`, FSL, ["10.1016/j.neuroimage.2023.120010"], {
    images: at([1, 2], (mm) => file(`${stem}_FSLMNI152_${mm}mm.nii.gz`)),
    labels: { file: file(`${stem}_LUT.txt`), format: { separator: " ", value: 0, name: 1 } },
  });
}

function tian(scale: number): Atlas[] {
  const dois = ["10.1038/s41593-020-00711-6"];
  const publisher = publishedIn("Tian2020MSA_v1.1.zip", `${NITRC}/12012/Tian2020MSA_v1.1.zip`);
  const file = filesIn("Melbourne/v1.4/3T/Subcortex-Only", publisher);
  const stem = `Tian_Subcortex_S${scale}`;
  const at3T = (template: string, space: string, infix: string): Atlas =>
    parcellation(`TianxS${scale}x3Tx${template}`, space, dois, {
      images: at([1, 2], (mm) => file(`${stem}_3T${infix}${mm === 1 ? "_1mm" : ""}.nii.gz`)),
      labels: { file: file(`${stem}_3T_label.txt`), format: ONE_PER_LINE },
    });
  return [
    at3T("MNI6thgeneration", FSL, ""),
    at3T("MNInonlinear2009cAsym", ICBM, "_2009cAsym"),
    parcellation(`TianxS${scale}x7TxMNI6thgeneration`, FSL, dois, {
      images: at([1.6], () => filesIn("Melbourne/v1.4/7T", publisher)(`${stem}_7T.nii.gz`)),
      labels: upTo([16, 34, 54, 62][scale - 1]).map((n) => `parcel_${n}`),
    }),
  ];
}

function suit(template: "SUIT" | "MNI"): Atlas {
  const folder = "https://github.com/DiedrichsenLab/cerebellar_atlases/raw/master/Diedrichsen_2009";
  const stem = `parcellations/SUIT/SUIT_${template}Space_1mm`;
  return parcellation(`SUITx${template}`, template === "MNI" ? FSL : "SUIT", ["10.1016/j.neuroimage.2006.05.056"], {
    images: at([1], () => juniferFile(`${stem}.nii`, `${folder}/atl-Anatom_space-${template}_dseg.nii`)),
    labels: { file: juniferFile(`${stem}.tsv`), format: { separator: "\t", name: "name" } },
  });
}

function aicha(version: 1 | 2): Atlas {
  const uploads = "https://www.gin.cnrs.fr/wp-content/uploads";
  const [tarInZip] = publishedIn("AICHA_v2.tar.zip", `${uploads}/AICHA_v2.tar.zip`)("AICHA_v2.tar");
  const publisher =
    version === 1 ? publishedIn("aicha_v1.zip", `${uploads}/aicha_v1.zip`) : publishedIn("AICHA_v2.tar", tarInZip);
  const file = filesIn(`AICHA/v${version}`, publisher);
  return parcellation(`AICHA_v${version}`, SPM, ["10.1016/j.jneumeth.2015.07.013"], {
    images: at([1], () => file("AICHA.nii")),
    labels: { file: file(`AICHA_vol${version === 1 ? 1 : 3}.txt`), format: { ...ONE_PER_LINE, skip: 1 } },
  });
}

function shen(): Atlas[] {
  const dois = ["10.1016/j.neuroimage.2013.05.081", "10.1038/nn.4135"];
  const zip = "shenetal_neuroimage2013_funcatlas.zip";
  const of2013 = filesIn("Shen/2013", publishedIn(zip, `${NITRC}/5785/${zip}`));
  const of2015 = filesIn("Shen/2015", (name) => [`${NITRC}/${name.includes("1mm") ? 7976 : 7977}/${name}`]);
  const of2019 = filesIn("Shen/2019", publishedIn("shen_368.zip", `${NITRC}/11629/shen_368.zip`));
  return [
    ...[50, 100, 150].map((size) =>
      parcellation(`Shen_2013_${size}`, ICBM, dois, {
        images: at([1, 2], (mm) => of2013(`fconn_atlas_${size}_${mm}mm.nii`)),
        labels: {
          file: of2013(`Group_seg${size}_BAindexing_setA.txt`),
          format: { separator: ",", skip: 1, value: 0, name: 1 },
        },
      }),
    ),
    parcellation("Shen_2015_268", ICBM, dois, {
      images: at([1, 2], (mm) => of2015(`shen_${mm}mm_268_parcellation.nii.gz`)),
      labels: upTo(268).map(String),
    }),
    parcellation("Shen_2019_368", ICBM, dois, {
      images: at([1], () => of2019("Shen_1mm_368_parcellation.nii.gz")),
      labels: upTo(368).map(String),
    }),
  ];
}

/** Each gyrus with its number of parts. The space after MVOcC is in the published names. */
const BRAINNETOME_GYRI =
  "SFG:7,MFG:7,IFG:6,OrG:6,PrG:6,PCL:2,STG:6,MTG:4,ITG:7,FuG:3,PhG:6,pSTS:2,SPL:5,IPL:6,PCun:4,PoG:4,INS:6,CG:7," +
  "MVOcC :5,LOcC:4,LOcC:2,Amyg:2,Hipp:2,BG:6,Tha:8";

function brainnetome(threshold: number): Atlas {
  const file = filesIn("Brainnetome", (name) => [`https://neurovault.org/media/images/1625/${name}`]);
  const names = BRAINNETOME_GYRI.split(",").flatMap((entry) => {
    const [gyrus, parts] = entry.split(":");
    return upTo(Number(parts)).map((part) => `${gyrus}_L(R)_${parts}_${part}`);
  });
  return parcellation(`Brainnetome_thr${threshold}`, FSL, ["10.1093/cercor/bhw157"], {
    images: at([1, 1.25, 2], (mm) => file(`BNA-maxprob-thr${threshold}-${mm}mm.nii.gz`)),
    // Left, then right.
    labels: names.flatMap((name) => [name, name]),
  });
}

function aseg(): Atlas {
  const file = filesIn("FreeSurfer-7_4_1");
  return parcellation("aseg-7_4_1", "fsaverage", ["10.1016/s0896-6273(02)00569-x"], {
    images: at([1], () => file("aseg.nii")),
    labels: { file: file("ASegStatsLUT.txt"), format: { separator: " ", skip: 6, value: 0, name: 1 } },
  });
}

function glasser(): Atlas {
  const file = filesIn("Glasser/2021");
  return parcellation("Glasser", ICBM, ["10.1038/nature18933"], {
    images: at([1], () => file("MNI_Glasser_HCP_v1.0.nii.gz")),
    labels: { file: file("labels.csv"), format: { separator: ",", name: "label" } },
    checkSides: true,
  });
}

function julichBrain(version: string): Atlas {
  const file = filesIn(`Julich-Brain/${version}`);
  return parcellation(`Julich-Brain_${version}`, ICBM, ["10.1126/science.abb4588"], {
    images: at([1], () => file("labelled.nii.gz")),
    labels: { file: file("labels.csv"), format: { separator: ",", value: "label", name: "region" } },
    checkSides: true,
  });
}

function smith(data: "rsn" | "bm", components: number): Atlas {
  const folder = "https://www.fmrib.ox.ac.uk/datasets/brainmap+rsns";
  const file = filesIn("Smith2009", (name) => [`${folder}/${components === 10 ? "PNAS_Smith09_" : ""}${name}`]);
  const images = at([2], () => file(`${data}${components}.nii.gz`));
  return { name: `Smith_${data}_${components}`, kind: "maps", space: FSL, dois: ["10.1073/pnas.0905267106"], images };
}

function masks(): Atlas[] {
  const greyMatter = { kind: "masks", space: SPM, dois: ["10.5281/zenodo.6463123"] } as const;
  const file = (name: string): Download => juniferFile(`masks/Vickery-Patil/${name}.nii.gz`);
  const whole = at([1.5, 3], (mm) => file(`CAT12_IXI555_MNI152_TMP_GS_GMprob0.2_clean${mm === 3 ? "_3mm" : ""}`));
  const biobank = at([0], () => juniferFile("masks/UKB/UKB_15K_GM_template.nii.gz"));
  return [
    { ...greyMatter, name: "GM_prob0.2", images: whole },
    { ...greyMatter, name: "GM_prob0.2_cortex", images: at([3], () => file("GMprob0.2_cortex_3mm_NA_rm")) },
    { name: "UKB_15K_GM", kind: "masks", space: FSL, dois: [], images: biobank },
  ];
}

/** With their papers. */
const COORDINATES: Readonly<Record<string, string[]>> = {
  AutobiographicalMemory: ["10.1162/jocn.2008.21029"],
  CogAC: ["10.1016/j.neubiorev.2014.11.003"],
  CogAR: ["10.1016/j.neubiorev.2018.04.022"],
  DMNBuckner: ["10.1152/jn.00783.2009", "10.1196/annals.1440.011"],
  Dosenbach: ["10.1126/science.1194144"],
  eMDN: ["10.1016/j.neuroimage.2017.10.020"],
  Empathy: ["10.1007/s00429-012-0380-y"],
  eSAD: ["10.1007/s00429-013-0698-0"],
  extDMN: [],
  Motor: ["10.1016/j.neuroimage.2008.04.025"],
  MultiTask: ["10.1007/s00429-019-01870-4"],
  PhysioStress: ["10.1016/j.neuroimage.2015.06.059"],
  Power2011: ["10.1016/j.neuron.2011.09.006"],
  Rew: ["10.1016/j.neubiorev.2010.12.012"],
  Seitzman2018: ["10.1016/j.neuroimage.2019.116290"],
  Somatosensory: [],
  ToM: ["10.1007/s00429-012-0380-y"],
  VigAtt: ["10.1037/a0030694"],
  WM: ["10.1016/j.neuroimage.2011.11.050"],
};

const IRREGULAR_FILES: Readonly<Record<string, string | undefined>> = {
  Dosenbach: "Dosenbach/Dosenbach2010_MNI",
  Power2011: "Power/Power2011_MNI",
  Seitzman2018: "Seitzman/Seitzman2018_MNI",
};

function coordinates(name: string, dois: string[]): Atlas {
  const file = juniferFile(`coordinates/${IRREGULAR_FILES[name] ?? `${name}/${name}`}_VOIs.txt`);
  const labels = { file, format: { separator: "\t", name: 3 } } as const;
  return { name, kind: "coordinates", space: "MNI", dois, images: [], labels };
}

export const juniferAtlases = (): Atlas[] => [
  ...HUNDREDS.flatMap((parcels) => [schaefer(parcels, 7), schaefer(parcels, 17)]),
  ...HUNDREDS.flatMap((parcels) => [yan(parcels, "Yeo", 7), yan(parcels, "Yeo", 17), yan(parcels, "Kong", 17)]),
  ...upTo(4).flatMap(tian),
  ...[suit("SUIT"), suit("MNI"), aicha(1), aicha(2), aseg(), glasser()],
  ...shen(),
  ...[0, 25, 50].map(brainnetome),
  ...["V1_18", "V2_9", "V3_0_3", "V3_1"].map(julichBrain),
  ...[10, 20, 70].flatMap((components) => [smith("rsn", components), smith("bm", components)]),
  ...masks(),
  ...Object.entries(COORDINATES).map(([name, dois]) => coordinates(name, dois)),
];
