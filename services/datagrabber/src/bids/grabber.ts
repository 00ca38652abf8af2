import { resolve } from "node:path";
import { problem } from "@fornix/components";
import { datasetAround } from "@fornix/datalad";
import { badRequest } from "@fornix/errors";
import { openClone } from "../clones.js";
import { findDatadir } from "../folders.js";
import { asItIs, defineGrabber } from "../grabber.js";
import { choose } from "./choose.js";
import { locateInBids } from "./pair.js";
import { type BidsParameters, bidsParameters, typesOf } from "./parameters.js";

/** That of `datadir` comes first. */
const datasetsOf = ({ datadir, rawdir, fetch }: BidsParameters): string[] =>
  fetch ? [datadir, rawdir ?? []].flat().flatMap((folder) => datasetAround(folder) ?? []) : [];

export const bidsGrabber = defineGrabber({
  kind: "BIDSDataGrabber",
  summary: "Reads BIDS derivatives, such as fMRIPrep's, with no patterns.",
  parameters: bidsParameters,

  async check(written, request, folders) {
    const { datadir, problems } = await findDatadir(written.datadir, request, folders.guard);
    const raw =
      written.rawdir === null
        ? undefined
        : await findDatadir(written.rawdir, request, folders.guard, { parameter: "rawdir" });
    problems.push(...(raw?.problems ?? []));
    if (typesOf(written)[0] === "Warp") problems.push(problem(["types"], "Warp needs a type of image beside it."));
    if (Object.hasOwn(written.filters, "space") && (written.space !== null || written.filters.space.length > 1))
      problems.push(problem(["filters", "space"], "Give one space, as `space` beside `filters`."));
    if (written.fetch && problems.every(({ warning }) => warning) && !datasetAround(datadir))
      problems.push(problem(["fetch"], `${datadir} is not within a DataLad dataset, so nothing can be fetched.`));
    if (problems.some(({ warning }) => !warning)) return { problems };
    const freesurfer_dir = written.freesurfer_dir && resolve(datadir, written.freesurfer_dir);
    const parameters = { ...written, datadir, rawdir: raw?.datadir ?? null, freesurfer_dir };
    const choice = await choose(parameters, folders);
    // Once the space is chosen, an element's files can be found without a look at any other subject.
    const spaces = [...new Set(Object.values(choice.spaces))];
    const filters = Object.fromEntries(Object.entries(written.filters).filter(([entity]) => entity !== "space"));
    return {
      problems: [...problems, ...choice.problems],
      parameters: { ...parameters, filters, space: spaces.length > 1 ? choice.spaces : (spaces.at(0) ?? null) },
      elementKeys: choice.keys,
      offers: choice.offers,
    };
  },

  async open(parameters, opening) {
    const dataset = datasetsOf(parameters).at(0);
    return dataset ? { ...(await openClone(dataset, dataset, opening)), parameters } : asItIs(parameters);
  },

  datasets: datasetsOf,

  async survey(parameters, { folders }) {
    const { problems, keys, elements } = await choose(parameters, folders);
    const error = problems.find(({ warning }) => !warning);
    if (error) throw badRequest(error.message);
    const scan = { name: typesOf(parameters)[0], sought: `in ${parameters.datadir}`, keys, found: elements };
    return { keys, scans: [scan], warnings: [] };
  },

  locate: locateInBids,
});
