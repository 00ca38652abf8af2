/** Children and adults who watch the film "Partly Cloudy", as nilearn's `fetch_development_fmri` has them. */
import { writeFile } from "node:fs/promises";
import { roundHalfToEven } from "@fornix/numerics/statistics";
import { problem } from "@fornix/components";
import { badInput, counted } from "@fornix/errors";
import { openNifti } from "@fornix/images";
import { fileSource, readWhole, sha256 } from "@fornix/io/files";
import { parseTable } from "@fornix/io/tables";
import * as z from "zod";
import { exists } from "../folders.js";
import type { Search } from "../grabber.js";
import { fileItem } from "../items.js";
import { deriveOnce, listNilearnPlaces, obtainSample, samplePath } from "./files.js";
import { OSF_IDS } from "./partly-cloudy-ids.js";
import { describeTimeDifference, sampleGrabber, SUBJECT_COUNT } from "./sample.js";

const DATASET = "development_fmri";
const SPACE = "MNI152NLin2009cAsym";
const REPETITION_SECONDS = 2;

const REDUCED_COLUMNS = [
  ...["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z", "framewise_displacement"],
  ...[0, 1, 2, 3, 4, 5].map((number) => `a_comp_cor_0${number}`),
  ...["csf", "white_matter"],
];

const schema = z.strictObject({
  reduce_confounds: z
    .boolean()
    .default(true)
    .describe("Keep only motion, framewise displacement, six CompCor components, CSF and white matter."),
  age_group: z.enum(["adult", "child", "both"]).default("both").describe("Whom the ten subjects are taken from."),
});

type AgeGroup = z.output<typeof schema>["age_group"];

/** Older releases of nilearn have the data set's folder twice in the path. */
const listPlaces = (name: string, { folders }: Search): string[] =>
  listNilearnPlaces([`${DATASET}/${DATASET}/${name}`, `${DATASET}/${name}`], folders.guard);

function obtainFile(name: string, address: string | undefined, search: Search): Promise<string> {
  const existing = listPlaces(name, search);
  if (address) return obtainSample({ path: samplePath(DATASET, name), existing, routes: [address] }, search);
  const found = existing.find(exists);
  if (found) return Promise.resolve(found);
  throw badInput(`No address is known for ${name}. Fetch it with nilearn, and set NILEARN_DATA to its folder.`);
}

/** The first adults and then the first children of the table, in the proportion that it has them. */
async function findParticipant(index: number, ageGroup: AgeGroup, search: Search): Promise<string> {
  const file = await obtainFile("participants.tsv", "https://osf.io/yr3av/download", search);
  const table = parseTable(readWhole(fileSource(file)), file);
  const [ids, ages] = [table.texts("participant_id"), table.texts("Child_Adult")];
  const groups = (ageGroup === "both" ? ["adult", "child"] : [ageGroup]).map((age) =>
    ids.filter((_, row) => ages[row] === age),
  );
  const share = SUBJECT_COUNT / groups.flat().length;
  const chosen = groups.flatMap((group) => group.slice(0, roundHalfToEven(share * group.length)).sort());
  const id = chosen.at(index);
  if (id !== undefined && /^[\w-]+$/.test(id)) return id;
  throw badInput(
    `${file} has no usable participant number ${index + 1} among the ${counted(chosen.length, "row")} chosen for ` +
      `\`age_group: ${ageGroup}\`. Delete it, and it is downloaded again.`,
  );
}

const writeOnce = (name: string, content: string, { signal }: Search): Promise<string> =>
  deriveOnce({ name, digest: sha256(content) }, (path) => writeFile(path, content), signal);

function reduceConfounds(file: string, name: string, search: Search): Promise<string> {
  const table = parseTable(readWhole(fileSource(file)), file);
  const columns = REDUCED_COLUMNS.map((column) => table.texts(column));
  const rows = columns[0].map((_, row) => columns.map((cells) => cells[row] || "n/a"));
  return writeOnce(name, [REDUCED_COLUMNS, ...rows].map((cells) => `${cells.join("\t")}\n`).join(""), search);
}

/** The published headers have a repetition time of 1 s, which was never set. */
async function correctRepetitionTime(path: string, search: Search): Promise<string[]> {
  const { repetitionTime = 1 } = await openNifti([fileSource(path)]);
  if (repetitionTime !== 1) return [];
  return [await writeOnce("task-pixar_bold.json", JSON.stringify({ RepetitionTime: REPETITION_SECONDS }), search)];
}

export const partlyCloudyGrabber = sampleGrabber(
  {
    kind: "PartlyCloudyTestingDataGrabber",
    summary: "Ten preprocessed runs of people who watch a film, from nilearn's sample data.",
    parameters: schema,
  },
  {
    naming: { prefix: "sub-", digits: 2 },
    items: [fileItem("BOLD", "", SPACE), fileItem("BOLD", "confounds", "")],
    cautions: [problem(["kind"], describeTimeDifference(REPETITION_SECONDS), true)],
    async find({ index, item }, { age_group, reduce_confounds }, search) {
      const participant = await findParticipant(index, age_group, search);
      const [confoundsAt, boldAt] = OSF_IDS[participant]?.map((id) => `https://osf.io/download/${id}/`) ?? [];
      const run = `${participant}_task-pixar`;
      if (item.name === "") {
        const path = await obtainFile(`${run}_space-${SPACE}_desc-preproc_bold.nii.gz`, boldAt, search);
        return { path, sidecars: await correctRepetitionTime(path, search) };
      }
      const path = await obtainFile(`${run}_desc-confounds_regressors.tsv`, confoundsAt, search);
      if (!reduce_confounds) return { path };
      return { path: await reduceConfounds(path, `${run}_desc-reducedConfounds_regressors.tsv`, search) };
    },
  },
);
