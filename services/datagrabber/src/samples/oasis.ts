/** Grey matter maps of OASIS, as nilearn's `fetch_oasis_vbm` has them. */
import * as z from "zod";
import { fileItem } from "../items.js";
import { listNilearnPlaces, obtainSample, samplePath } from "./files.js";
import { sampleGrabber } from "./sample.js";

/** OASIS has no number 8. */
const NUMBERS = [1, 2, 3, 4, 5, 6, 7, 9, 10, 11];

const ARCHIVE = {
  path: samplePath("oasis1", "archive_dartel.tgz"),
  routes: ["https://www.nitrc.org/frs/download.php/6364/archive_dartel.tgz?i_agree=1&download_now=1"],
};

export const oasisGrabber = sampleGrabber(
  {
    kind: "OasisVBMTestingDataGrabber",
    summary: "Ten grey matter maps of OASIS, from nilearn's sample data.",
    parameters: z.strictObject({}),
  },
  {
    naming: { prefix: "sub-", digits: 2 },
    items: [fileItem("VBM_GM", "", "MNI152Lin")],
    async find({ index }, _, search) {
      const scan = `OAS1_${String(NUMBERS[index]).padStart(4, "0")}_MR1`;
      const member = `${scan}/mwrc1${scan}_mpr_anon_fslswapdim_bet.nii.gz`;
      const existing = listNilearnPlaces([`oasis1/${member}`], search.folders.guard);
      const routes = [{ archive: ARCHIVE, member }];
      return { path: await obtainSample({ path: samplePath("oasis1", member), existing, routes }, search) };
    },
  },
);
