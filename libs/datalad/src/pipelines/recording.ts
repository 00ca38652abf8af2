/**
 * The two sides of a run record. `recordCommand` has `datalad run` start `fornix run --recorded`, which calls
 * `readSession`. What belongs to the machine, such as `--jobs`, passes between them through a folder, and stays out of
 * the record.
 */
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import type { Selector } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import { readWritten } from "@fornix/pipeline";
import * as z from "zod";
import { trackedPaths } from "../dataset.js";
import { globFor, recordRun, type RunRecord } from "../record.js";
import { codeFolder, savedPipeline } from "../results.js";
import type { Prepared } from "./prepare.js";
import { savedFile, savedInputs } from "./saved.js";

export type Verb = "run" | "collect";

/** What `datalad rerun` must have at hand, in a clone that has nothing. */
async function listRerunInputs(verb: Verb, prepared: Prepared): Promise<Omit<RunRecord, "message">> {
  const { store, selectors } = prepared;
  const saved = savedInputs(prepared);
  const { storage, elements } = readWritten(savedFile(prepared));
  const tracked = await trackedPaths(prepared);
  const ifAny = (start: string, glob: string): string[] =>
    tracked.some((path) => path.startsWith(start)) ? [glob] : [];
  // A run of some elements writes into what the others left.
  const adds = storage?.single_output === true && (selectors.length > 0 || elements !== undefined);
  const inputs = [
    codeFolder(prepared),
    ...saved.flatMap(({ datadir, fetching }) => (verb === "run" && fetching === "never" ? [globFor(datadir)] : [])),
    ...((adds || verb === "collect") && tracked.includes(store) ? [globFor(store)] : []),
    ...(verb === "collect" ? ifAny("element_", `element_*_${globFor(store)}`) : []),
    ...(verb === "collect" ? ifAny(`.${store}.fornix/`, globFor(`.${store}.fornix`)) : []),
  ];
  // Declared as an input, the subdataset would be fetched whole, rather than an element at a time.
  const commands = saved.map(({ datadir, fetching }) => [
    ...["datalad", "-l", "error", "-f", "disabled", "get", "--no-data"],
    ...(fetching === "by pattern" ? [] : ["--recursive"]),
    datadir,
  ]);
  return { inputs, commands };
}

interface Session {
  /** Relative paths in variables such as FORNIX_MIRROR start from here. */
  readonly cwd: string;
  readonly flags: object;
}

const SESSION = "FORNIX_RECORDING";
/** The record says `fornix`, which here must be this very program. */
const LAUNCHER = '#!/bin/sh\nexec "$FORNIX_RECORDING_NODE" "$FORNIX_RECORDING_SCRIPT" "$@"\n';

/** Returns the exit status of the recorded command, and what it reported if it got that far. */
export async function recordCommand(
  verb: Verb,
  prepared: Prepared,
  flags: object,
  workdir: string,
): Promise<{ status: number; report?: unknown }> {
  const { selectors } = prepared;
  const { inputs, commands } = await listRerunInputs(verb, prepared);
  const own = ["fornix", verb, savedPipeline(prepared), "--recorded"];
  if (selectors.length > 0) own.push(JSON.stringify(selectors));
  mkdirSync(workdir, { recursive: true });
  const session = mkdtempSync(join(tmpdir(), "fornix-recording-"));
  try {
    writeFileSync(join(session, "fornix"), LAUNCHER, { mode: 0o700 });
    writeFileSync(join(session, "session.json"), JSON.stringify({ cwd: process.cwd(), flags } satisfies Session));
    const message = `${verb === "run" ? "Compute" : "Collect"} ${prepared.name}`;
    const status = await recordRun({ message, inputs, commands: [...commands, own] }, prepared, {
      [SESSION]: session,
      FORNIX_RECORDING_NODE: process.execPath,
      FORNIX_RECORDING_SCRIPT: process.argv[1],
      PATH: `${session}${delimiter}${process.env.PATH ?? ""}`,
      TMPDIR: workdir,
    });
    const report = join(session, "followed.json");
    return { status, report: existsSync(report) ? JSON.parse(readFileSync(report, "utf8")) : undefined };
  } finally {
    rmSync(session, { recursive: true, force: true });
  }
}

export function parseRecordedSelectors(recorded: string): Selector[] {
  try {
    const listed = z.array(z.array(z.string())).parse(JSON.parse(recorded));
    return listed.map((values) => ({ values }));
  } catch {
    throw badRequest("--recorded belongs in DataLad's run records. To select elements, use --element.");
  }
}

/** The session of the `recordCommand` that started this process. Under `datalad rerun` there is none. */
export function readSession(): (Session & { readonly report: (value: unknown) => void }) | undefined {
  const folder = process.env[SESSION];
  if (!folder) return undefined;
  return {
    ...(JSON.parse(readFileSync(join(folder, "session.json"), "utf8")) as Session),
    report: (value) => writeFileSync(join(folder, "followed.json"), JSON.stringify(value)),
  };
}
