/** The parcellations that are published on a surface. Each file is pinned by its digest. */
import { homedir } from "node:os";
import { join } from "node:path";
import type { Download, Route } from "@fornix/io/downloads";
import { type Atlas, type Surface, upTo } from "./atlas.js";
import { findChecksum } from "./checksums.js";
import { SURFACE_DIGESTS } from "./surface-digests.js";

const SCHAEFER = "10.1093/cercor/bhx179";
const TIAN = "10.1038/s41593-020-00711-6";
/** Schaefer's cortex, then the subcortex, thalamus, cerebellum, and hippocampus with amygdala. */
const DOIS_OF_4S = [
  SCHAEFER,
  "10.1038/sdata.2018.63",
  "10.1038/sdata.2018.270",
  "10.1038/s41593-019-0436-x",
  "10.1016/j.neuroimage.2013.04.127",
];
const HUNDREDS = upTo(10).map((n) => 100 * n);

/** Vertices of a hemisphere. Each coarser mesh is the first vertices of the finer ones. */
const FSAVERAGE = { fsaverage5: 10_242, fsaverage6: 40_962, fsaverage: 163_842 };

const github = (repository: string, revision: string): string =>
  `https://raw.githubusercontent.com/${repository}/${revision}`;
const CBIG = github("ThomasYeoLab/CBIG", "v0.14.3-Update_Yeo2011_Schaefer2018_labelname");
const NIXTRACT = github("danjgale/nixtract", "cd407a9a5a3e232c2972866aabc76391aa08bdd5");
const XCP_D = `${github("PennLINC/xcp_d", "5df76ded773a6913418b71bab24724ace6ff0a23")}/xcp_d/data/atlases`;
const EARLIER_XCP_D = `${github("PennLINC/xcp_d", "c230b7e3772d688325bce7fd50ba8bfd401e1b30")}/xcp_d/data/atlases`;
const ATLAS_PACK = github("PennLINC/AtlasPack", "2727a5fb14a42fb5995bdfc309112af5e4342cab");
const ENIGMA = github("MICA-MNI/ENIGMA", "d66a7ef320a913f9441bf1089b44f1dad11e5724");
const MELBOURNE = github("yetianmed/subcortex", "62751401be0dba587442799748a886d5d87b8364");
const TEMPLATEFLOW = github("templateflow/tpl-fsaverage", "8e53ba4f2e438758f69d11436fe0cd291a28bec6");
const TEMPLATEFLOW_IMAGES = "https://templateflow.s3.amazonaws.com/tpl-fsaverage";

/** GitHub has only pointers to the 4S images. This is the archive that XCP-D's own image is built from. */
const ATLAS_PACK_ARCHIVE: Download = {
  path: "surfaces/AtlasPack.tar.gz",
  routes: ["https://upenn.box.com/shared/static/0gxdoe77tuih5p9ainn4utdqj3kcq7p1.tar.gz"],
};

const pinned = (name: string, routes: readonly Route[]): Download => ({
  path: `surfaces/${name}`,
  expected: findChecksum(SURFACE_DIGESTS, name),
  routes,
});

const fileIn = (name: string, ...folders: string[]): Download =>
  pinned(
    name,
    folders.map((folder) => `${folder}/${name}`),
  );

const parcellation = (name: string, space: string, dois: readonly string[], surface: Surface): Atlas => ({
  name,
  kind: "parcellations",
  space,
  dois,
  images: [],
  surface,
});

function schaeferOnFsLR(parcels: number, networks: number): Surface {
  if (parcels === 100 && networks === 7) {
    const folder = `${CBIG}/stable_projects/brain_parcellation/Schaefer2018_LocalGlobal/Parcellations/HCP/fslr32k/cifti`;
    return { files: [fileIn("Schaefer2018_100Parcels_7Networks_order.dlabel.nii", folder, `${NIXTRACT}/tests/data`)] };
  }
  const name = `tpl-fsLR_atlas-Schaefer2018v0143_den-32k_desc-${parcels}Parcels17Networks_dseg.dlabel.nii`;
  const files = [fileIn(name, EARLIER_XCP_D)];
  if (networks === 17) return { files };
  // Both orders have the same parcels, and the table of the 4S atlas pairs their names.
  const file = fileIn(`atlas-4S${parcels + 56}Parcels_dseg.tsv`, ATLAS_PACK);
  return { files, order: { file, name: "label_7network", nameInFile: "label_17network" } };
}

function schaeferOnFsaverage(parcels: number, networks: number, vertices: number): Surface {
  if (networks === 7 && vertices === FSAVERAGE.fsaverage5) {
    const folder = `${ENIGMA}/enigmatoolbox/permutation_testing/annot`;
    return { files: ["lh", "rh"].map((side) => fileIn(`fsa5_${side}_schaefer_${parcels}.annot`, folder)) };
  }
  const entities = `atlas-Schaefer2018_seg-${networks}n_scale-${parcels}_dseg`;
  const files = ["L", "R"].map((side) =>
    fileIn(`tpl-fsaverage_hemi-${side}_den-164k_${entities}.label.gii`, TEMPLATEFLOW_IMAGES),
  );
  const file = fileIn(`tpl-fsaverage_${entities}.tsv`, TEMPLATEFLOW);
  return { files, order: { file, name: "name", nameInFile: "name", key: "index" }, vertices };
}

function schaefer(parcels: number, networks: number): Atlas[] {
  const name = `Schaefer${parcels}x${networks}`;
  return [
    parcellation(name, "fsLR", [SCHAEFER], schaeferOnFsLR(parcels, networks)),
    ...Object.entries(FSAVERAGE).map(([space, vertices]) =>
      parcellation(name, space, [SCHAEFER], schaeferOnFsaverage(parcels, networks, vertices)),
    ),
  ];
}

function fromXcpD(name: string, doi: string): Atlas {
  const file = (ending: string): Download => fileIn(`atlas-${name}_${ending}`, `${XCP_D}/atlas-${name}`);
  return {
    ...parcellation(name, "fsLR", [doi], { files: [file("space-fsLR_den-32k_dseg.dlabel.nii")] }),
    labels: { file: file("dseg.tsv"), format: { separator: "\t", value: "index", name: "label" } },
  };
}

function withTian(parcels: number, networks: number, scale: number): Atlas {
  const name = `Schaefer2018_${parcels}Parcels_${networks}Networks_order_Tian_Subcortex_S${scale}.dlabel.nii`;
  const files = [fileIn(name, `${MELBOURNE}/Group-Parcellation/3T/Cortex-Subcortex`)];
  return parcellation(`Schaefer${parcels}x${networks}xTianxS${scale}`, "fsLR", [SCHAEFER, TIAN], { files });
}

function supplemented(parcels: number): Atlas {
  const name = `4S${parcels + 56}Parcels`;
  const member = `tpl-fsLR_atlas-${name}_den-91k_dseg.dlabel.nii`;
  const existing = [join(homedir(), ".cache/xcp_d/AtlasPack", member), join("/AtlasPack", member)];
  const files = [{ ...pinned(member, [{ archive: ATLAS_PACK_ARCHIVE, member }]), existing }];
  return parcellation(name, "fsLR", DOIS_OF_4S, { files });
}

/** One entry for each name and surface. */
export const surfaceAtlases = (): Atlas[] => [
  ...HUNDREDS.flatMap((parcels) => [7, 17].flatMap((networks) => schaefer(parcels, networks))),
  fromXcpD("Glasser", "10.1038/nature18933"),
  fromXcpD("Gordon", "10.1093/cercor/bhu239"),
  ...[
    [100, 7],
    [200, 7],
    [200, 17],
    [400, 7],
    [400, 17],
  ].flatMap(([parcels, networks]) => upTo(4).map((scale) => withTian(parcels, networks, scale))),
  ...HUNDREDS.map(supplemented),
];
