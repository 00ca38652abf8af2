/**
 * The two sides of a run record. `record` has `datalad run` start `fornix run --recorded`, and `replay` is that command.
 * What belongs to the machine, such as `--jobs`, passes between them through a folder, and stays out of the record.
 */
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, relative, resolve } from "node:path";
import type { Selector } from "@fornix/contracts";
import {
  codeFolder,
  globFor,
  recordRun,
  type Results,
  type RunRecord,
  savedPipeline,
  trackedPaths,
} from "@fornix/datalad";
import { badRequest, counted, FornixError } from "@fornix/errors";
import * as z from "zod";
import { follow, type Followed } from "../follow.js";
import { EXIT, print } from "../output.js";
import { submit } from "../submit.js";
import type { DataladFlags } from "./options.js";
import type { Prepared } from "./prepare.js";
import { leavesOf, readWritten, savedFile } from "./saved.js";

type Verb = "run" | "collect";

interface SavedInput {
  /** Both from the top of the results. */
  readonly subdataset: string;
  readonly datadir: string;
  readonly fetching: "by pattern" | "in installed datasets" | "never";
}

export function savedInputs(results: Results): SavedInput[] {
  const file = savedFile(results);
  return leavesOf(readWritten(file).datagrabber ?? {}).map(({ datadir: written, uri, fetch }) => {
    const datadir = relative(results.folder, resolve(dirname(file), String(written)));
    const fetching = uri ? "by pattern" : fetch ? "in installed datasets" : "never";
    return { subdataset: datadir.split("/").slice(0, 2).join("/"), datadir, fetching };
  });
}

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
  readonly flags: DataladFlags;
}

const SESSION = "FORNIX_RECORDING";
/** The record says `fornix`, which here must be this very program. */
const LAUNCHER = '#!/bin/sh\nexec "$FORNIX_RECORDING_NODE" "$FORNIX_RECORDING_SCRIPT" "$@"\n';

export async function record(
  verb: Verb,
  prepared: Prepared,
  { jobs, memory, connect, verbose, force }: DataladFlags,
  workdir = tmpdir(),
): Promise<Followed> {
  const { selectors } = prepared;
  const { inputs, commands } = await listRerunInputs(verb, prepared);
  const own = ["fornix", verb, savedPipeline(prepared), "--recorded"];
  if (selectors.length > 0) own.push(JSON.stringify(selectors));
  mkdirSync(workdir, { recursive: true });
  const session = mkdtempSync(join(tmpdir(), "fornix-recording-"));
  try {
    writeFileSync(join(session, "fornix"), LAUNCHER, { mode: 0o700 });
    writeFileSync(
      join(session, "session.json"),
      JSON.stringify({ cwd: process.cwd(), flags: { jobs, memory, connect, verbose, force } } satisfies Session),
    );
    const message = `${verb === "run" ? "Compute" : "Collect"} ${prepared.name}`;
    const status = await recordRun({ message, inputs, commands: [...commands, own] }, prepared, {
      [SESSION]: session,
      FORNIX_RECORDING_NODE: process.execPath,
      FORNIX_RECORDING_SCRIPT: process.argv[1],
      PATH: `${session}${delimiter}${process.env.PATH ?? ""}`,
      TMPDIR: workdir,
    });
    const report = join(session, "followed.json");
    if (existsSync(report)) return JSON.parse(readFileSync(report, "utf8")) as Followed;
    process.exitCode = status === EXIT.invalid ? EXIT.invalid : EXIT.failed;
    throw new FornixError("bad-input", `The recorded command ended with status ${status}, for the reason above.`);
  } finally {
    rmSync(session, { recursive: true, force: true });
  }
}

function selectorsIn(recorded: string): Selector[] {
  try {
    const listed = z.array(z.array(z.string())).parse(JSON.parse(recorded));
    return listed.map((values) => ({ values }));
  } catch {
    throw badRequest("--recorded belongs in DataLad's run records. To select elements, use --element.");
  }
}

/** Under `datalad rerun` there is no session, and all is computed again, whatever the clone holds. */
export async function replay(verb: Verb, written: string, { recorded, ...given }: DataladFlags): Promise<void> {
  const session = process.env[SESSION];
  const passed: Session = session
    ? (JSON.parse(readFileSync(join(session, "session.json"), "utf8")) as Session)
    : { cwd: process.cwd(), flags: { force: true } };
  const flags = {
    ...given,
    ...passed.flags,
    // The saved pipeline names all its extensions, and its paths are this machine's.
    with: [],
    gateway: undefined,
    ...(typeof recorded === "string" && { selectors: selectorsIn(recorded) }),
  };
  const file = relative(passed.cwd, resolve(written));
  process.chdir(passed.cwd);
  const followed = await submit(file, flags, {
    computing: verb === "run",
    send: (gateway, { pipeline, options }, call) =>
      verb === "run"
        ? gateway.run({ pipeline, options: { ...options, force: flags.force ?? false } }, call)
        : gateway.collectResults({ pipeline, options }, call),
    receive: (responses) => follow(responses, { file, verbose: flags.verbose, listing: verb === "collect" }),
  });
  const { succeeded, failed, pending, location } = followed.summary;
  process.exitCode = failed + (verb === "collect" ? pending : 0) > 0 ? EXIT.failed : EXIT.ok;
  if (session) writeFileSync(join(session, "followed.json"), JSON.stringify(followed));
  else print(`Stored ${succeeded} of ${counted(followed.plan.elements, "element")} in ${location}.`);
}
