/** The volume atlases that nilearn offers, from their publishers. None of these states a digest. */
import type { Download } from "@fornix/io/downloads";
import { archiveAt, at, type Atlas, type LabelFormat, upTo } from "./atlas.js";

const FSL = "MNI152NLin6Asym";
/** The publisher does not say which of the MNI templates. The user must link it to the data's. */
const SOME_MNI = "MNI152";
const NITRC = "https://www.nitrc.org/frs/download.php";
const FIGSHARE = "https://ndownloader.figshare.com/files";
const SCALES = [7, 12, 20, 36, 64, 122, 197, 325, 444];

const osf = (id: string): string => `https://osf.io/${id}/download`;
const only = (file: Download): Atlas["images"] => at([0], () => file);

function aal(): Atlas[] {
  const version = (name: string, doi: string, image: Download, file: Download, format: LabelFormat): Atlas => ({
    name: `AAL_${name}`,
    kind: "parcellations",
    space: "MNIColin27",
    dois: [doi],
    images: at([2], () => image),
    labels: { file, format },
  });
  const archive = (name: string, path: string, copy: string): ((member: string) => Download) =>
    archiveAt(`AAL/${name}/${path.split("/").at(-1)}`, `https://www.gin.cnrs.fr/${path}`, osf(copy));
  const first = "10.1006/nimg.2001.0978";
  const spm12 = archive("SPM12", "AAL_files/aal_for_SPM12.tar.gz", "s94qg");
  const third = archive("3v2", "wp-content/uploads/AAL3v2_for_SPM12.tar.gz", "6jngh");
  return [
    ...Object.entries({ SPM5: "948y2", SPM8: "rkpeh" }).map(([name, copy]) => {
      const file = archive(name, `wp-content/uploads/aal_for_${name}.zip`, copy);
      return version(name, first, file("ROI_MNI_V4.nii"), file("ROI_MNI_V4.txt"), {
        separator: "\t",
        name: 1,
        value: 2,
      });
    }),
    version("SPM12", first, spm12("aal/atlas/AAL.nii"), spm12("aal/atlas/AAL.xml"), "aal-xml"),
    version("3v2", "10.1016/j.neuroimage.2019.116189", third("AAL3/AAL3v1.nii"), third("AAL3/AAL3v1.xml"), "aal-xml"),
  ];
}

function allen(): Atlas[] {
  const file = archiveAt("Allen/allen_rsn_2011.zip", osf("hrcku"));
  const images = {
    rsn28: "RSN_HC_unthresholded_tmaps",
    all75: "ALL_HC_unthresholded_tmaps",
    components: "rest_hcp_agg__component_ica_",
  };
  return Object.entries(images).map(([name, stem]) => ({
    name: `Allen_${name}`,
    kind: "maps",
    space: SOME_MNI,
    dois: ["10.3389/fnsys.2011.00002"],
    images: only(file(`${stem}.nii.gz`)),
  }));
}

function basc(version: "sym" | "asym"): Atlas[] {
  const stem = "template_cambridge_basc_multiscale";
  const file = archiveAt(`BASC/${stem}_nii_${version}.zip`, `${FIGSHARE}/${version === "sym" ? 1861819 : 1861820}`);
  return SCALES.map((scale) => ({
    name: `BASC_${version}_${scale}`,
    kind: "parcellations",
    space: version === "sym" ? "MNI152NLin2009aSym" : "MNI152NLin2009aAsym",
    dois: ["10.1016/j.neuroimage.2010.02.082"],
    images: at([3], () => file(`${stem}_${version}_scale${String(scale).padStart(3, "0")}.nii.gz`)),
  }));
}

function mist(scale: number | string): Atlas {
  const file = archiveAt("MIST/Release.zip", `${FIGSHARE}/9811081`);
  const labels = {
    file: file(`Parcel_Information/MIST_${scale}.csv`),
    format: { separator: ";", name: "name" },
  } as const;
  return {
    name: `MIST_${scale}`,
    kind: "parcellations",
    space: "MNI152NLin2009bSym",
    dois: ["10.12688/mniopenres.12767.2"],
    images: only(file(`Parcellations/MIST_${scale}.nii.gz`)),
    ...(scale !== "ATOM" && { labels }),
  };
}

/** Each volume of a file is a parcellation into at most so many clusters. */
const CRADDOCK_LEVELS = [...upTo(30).map((n) => 10 * n), ...upTo(13).map((n) => 300 + 50 * n)];

function craddock(method: string): Atlas[] {
  const archive = "craddock_2011_parcellations.tar.gz";
  const file = archiveAt(`Craddock/${archive}`, `https://cluster_roi.projects.nitrc.org/Parcellations/${archive}`);
  return CRADDOCK_LEVELS.map((clusters, volume) => ({
    name: `Craddock_${method}_${clusters}`,
    kind: "parcellations",
    space: SOME_MNI,
    dois: ["10.1002/hbm.21333"],
    images: only(file(`${method.replace("_", "05_")}_all.nii.gz`)),
    part: { volume, clusters },
  }));
}

function destrieux(ending: string): Atlas {
  const file = archiveAt("Destrieux/destrieux2009.tgz", `${NITRC}/11942/destrieux2009.tgz`);
  return {
    name: `Destrieux${ending}`,
    kind: "parcellations",
    space: SOME_MNI,
    dois: ["10.1016/S1053-8119(09)71561-7"],
    images: only(file(`destrieux2009_rois${ending}.nii.gz`)),
    labels: { file: file(`destrieux2009_rois_labels${ending}.csv`), format: "standard" },
  };
}

function difumo(modes: string, id: string): Atlas {
  const file = archiveAt(`DiFuMo/${modes}.zip`, osf(id));
  return {
    name: `DiFuMo_${modes}`,
    kind: "maps",
    space: FSL,
    dois: ["10.1016/j.neuroimage.2020.117126"],
    images: at([2, 3], (mm) => file(`${modes}/${mm}mm/maps.nii.gz`)),
    labels: { file: file(`${modes}/labels_${modes}_dictionary.csv`), format: { separator: ",", name: "difumo_names" } },
  };
}

/** FSL ships probabilities, and the likeliest region of each voxel at three thresholds. */
function fsl(family: "HarvardOxford" | "Juelich", part: string, labelFile: string, doi: string): Atlas[] {
  const file = archiveAt(`${family}/${family}.tgz`, `${NITRC}/${family === "Juelich" ? 12096 : 9902}/${family}.tgz`);
  return ["maxprob-thr0", "maxprob-thr25", "maxprob-thr50", "prob"].map((form) => {
    const stem = [family, part, form].filter(Boolean).join("-");
    return {
      name: stem.replaceAll("-", "_"),
      kind: form === "prob" ? "maps" : "parcellations",
      space: FSL,
      dois: [doi],
      images: at([1, 2], (mm) => file(`${stem}-${mm}mm.nii.gz`)),
      labels: { file: file(`${labelFile}.xml`), format: "standard" },
    };
  });
}

function msdl(): Atlas {
  const file = archiveAt("MSDL/MSDL_rois.zip", "https://team.inria.fr/parietal/files/2015/01/MSDL_rois.zip");
  return {
    name: "MSDL",
    kind: "maps",
    space: SOME_MNI,
    dois: ["10.1007/978-3-642-22092-0_46"],
    images: only(file("msdl_rois.nii")),
    labels: { file: file("msdl_rois_labels.csv"), format: { separator: ",", name: "name" } },
  };
}

function pauli(form: "det" | "prob"): Atlas {
  return {
    name: `Pauli_${form}`,
    kind: form === "prob" ? "maps" : "parcellations",
    space: "CIT168",
    dois: ["10.1038/sdata.2018.63"],
    images: only({ path: `Pauli/pauli_2017_${form}.nii.gz`, routes: [osf(form === "prob" ? "w8zq2" : "5mqfx")] }),
    // The first column counts maps from 0, and so is not a parcel's value.
    labels: { file: { path: "Pauli/labels.txt", routes: [osf("6qrcb")] }, format: { separator: " ", name: 1 } },
  };
}

function talairach(level: string, talairachLevel: number): Atlas {
  return {
    name: `Talairach_${level}`,
    kind: "parcellations",
    space: "Talairach",
    dois: ["10.1002/1097-0193(200007)10:3<120::AID-HBM30>3.0.CO;2-8"],
    images: only({
      path: "Talairach/talairach.nii",
      routes: ["https://www.talairach.org/talairach.nii", osf("x4b2w")],
    }),
    part: { talairachLevel },
  };
}

function yeo(networks: number, cortex: "thin" | "thick"): Atlas {
  const archive = "Yeo_JNeurophysiol11_MNI152.zip";
  const file = archiveAt(`Yeo/${archive}`, `https://surfer.nmr.mgh.harvard.edu/pub/data/${archive}`);
  const stem = `Yeo2011_${networks}Networks`;
  const mask = cortex === "thick" ? "_LiberalMask" : "";
  return {
    name: `Yeo${networks}${cortex === "thin" ? "_thin" : ""}`,
    kind: "parcellations",
    space: FSL,
    dois: ["10.1152/jn.00338.2011"],
    images: at([1], () => file(`${stem}_MNI152_FreeSurferConformed1mm${mask}.nii.gz`)),
    labels: { file: file(`${stem}_ColorLUT.txt`), format: { separator: " ", value: 0, name: 1 } },
  };
}

const DIFUMO = { 64: "pqu9r", 128: "wjvd5", 256: "3vrct", 512: "9b76y", 1024: "34792" };
const HARVARD_OXFORD = { cort: "Cortical", cortl: "Cortical-Lateralized", sub: "Subcortical" };

export const nilearnAtlases = (): Atlas[] => [
  ...[...aal(), ...allen(), ...basc("sym"), ...basc("asym")],
  ...[...SCALES, "ROI", "ATOM"].map(mist),
  ...["scorr_mean", "tcorr_mean", "scorr_2level", "tcorr_2level", "random"].flatMap(craddock),
  ...["", "_lateralized"].map(destrieux),
  ...Object.entries(DIFUMO).map(([modes, id]) => difumo(modes, id)),
  ...Object.entries(HARVARD_OXFORD).flatMap(([part, labels]) =>
    fsl("HarvardOxford", part, `HarvardOxford-${labels}`, "10.1016/j.neuroimage.2006.01.021"),
  ),
  ...fsl("Juelich", "", "Juelich", "10.1016/j.neuroimage.2004.12.034"),
  ...[msdl(), pauli("det"), pauli("prob")],
  ...["hemisphere", "lobe", "gyrus", "tissue", "ba"].map(talairach),
  ...[7, 17].flatMap((networks) => [yeo(networks, "thick"), yeo(networks, "thin")]),
];
