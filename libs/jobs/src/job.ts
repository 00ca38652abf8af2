/** `job.json`: what a job folder was written for. Elements stand only here, so no script ever has to quote one. */
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Element } from "@fornix/contracts";
import { asFornixError, badInput } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { parseJson } from "@fornix/io/tables";
import * as z from "zod";
import { KINDS } from "./settings.js";

/** Of the whole folder. Raise it when an older release would misread one. */
export const JOB_VERSION = 1;

export const MANIFEST = "job.json";
export const CONFIG = "config.yaml";
const JOBS = "fornix_jobs";

const manifest = z.object({
  version: z.number(),
  /** The name of the file that was queued. */
  pipeline: z.string(),
  kind: z.enum(KINDS),
  namespace: z.string().optional(),
  element_keys: z.array(z.string()),
  /** For each job, the values of its elements. */
  batches: z.array(z.array(z.array(z.string()))),
  /** What `--element` selected, which is what the collect job expects. */
  selectors: z.array(z.array(z.string())),
  cpus: z.int().min(1),
  /** What fornix may use of a job's memory. */
  memory_bytes: z.number().positive(),
  verbose: z.string().optional(),
  /** With a RIA store: what the jobs clone. */
  ticket: z.unknown().optional(),
  /** All that queueing wrote, from the folder. */
  files: z.array(z.string()),
});

export type Manifest = z.output<typeof manifest>;

export interface Job extends Manifest {
  /** Absolute. */
  readonly folder: string;
}

export const jobFolderOf = (pipelineFile: string, jobname: string): string =>
  join(dirname(resolve(pipelineFile)), JOBS, jobname);

export const isJobFolder = (folder: string): boolean => existsSync(join(folder, MANIFEST));

export function readJob(folder: string): Job {
  const file = resolve(folder, MANIFEST);
  const written = parseJson(readWhole(fileSource(file)), file);
  const version = manifest.pick({ version: true }).safeParse(written).data?.version ?? 0;
  if (version > JOB_VERSION)
    throw badInput(`${file} has version ${version}, but this fornix reads up to ${JOB_VERSION}. Upgrade fornix.`);
  const parsed = manifest.safeParse(written);
  if (!parsed.success) throw badInput(`${file} is damaged, or not fornix's. Remove its folder and queue again.`);
  return { ...parsed.data, folder: dirname(file) };
}

/** The job folders that a pipeline was queued into, under whatever names. `warn` hears of those that are unreadable. */
export function findQueuedJobs(pipelineFile: string, warn: (message: string) => void): Job[] {
  const parent = jobFolderOf(pipelineFile, "");
  const names = existsSync(parent) ? readdirSync(parent).filter((name) => !name.startsWith(".")) : [];
  return names
    .map((name) => join(parent, name))
    .filter(isJobFolder)
    .flatMap((folder) => {
      try {
        return [readJob(folder)];
      } catch (error) {
        warn(asFornixError(error).message);
        return [];
      }
    })
    .filter(({ pipeline }) => pipeline === basename(pipelineFile));
}

export const elementsOf = ({ element_keys, batches }: Manifest, batch: number): Element[] =>
  batches[batch].map((values) => ({ entities: values.map((value, i) => ({ key: element_keys[i], value })) }));
