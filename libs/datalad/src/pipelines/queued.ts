/** What a dataset knows of the jobs that were queued for it. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { badInput } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { parseJson } from "@fornix/io/tables";
import * as z from "zod";
import { fetchResults, jobsFile, type Results } from "../results.js";
import { checkRiaAddress, connectStore, fetchJobFiles, mergeJobs } from "../ria.js";

/** The latest queueing, as the dataset holds it. Each job is a list of elements. */
const queueingSchema = z.object({
  version: z.literal(1),
  ria: z.string(),
  id: z.string().regex(/^\w+$/),
  jobs: z.array(z.array(z.record(z.string(), z.string()))),
});
export type Queued = z.output<typeof queueingSchema>;

export function readQueued(results: Results): Queued | undefined {
  const file = join(results.folder, jobsFile(results));
  if (!existsSync(file)) return undefined;
  const { data } = queueingSchema.safeParse(parseJson(readWhole(fileSource(file)), file));
  if (!data) throw badInput(`${file} is damaged, or comes from a later release. Upgrade fornix, or restore the file.`);
  checkRiaAddress(data.ria);
  return data;
}

/** Brings in all results that are not here yet. Gives the number of branches that were merged. */
export async function mergeJobResults(queued: Queued | undefined, results: Results): Promise<number> {
  if (!queued) return fetchResults(results).then(() => 0);
  await connectStore(queued.ria, results, "results");
  const merged = await mergeJobs(results);
  await fetchJobFiles(results);
  return merged;
}
