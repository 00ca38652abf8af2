/** The command's part in a run record: starting one, and being the command that it records. */
import { tmpdir } from "node:os";
import { relative, resolve } from "node:path";
import {
  parseRecordedSelectors,
  type Prepared,
  readSession,
  recordCommand,
  type Verb,
} from "@fornix/datalad/pipelines";
import { badInput, counted } from "@fornix/errors";
import { follow, type Followed } from "../follow.js";
import { EXIT, print } from "../output.js";
import { submit } from "../submit.js";
import type { DataladFlags } from "./options.js";

export async function record(
  verb: Verb,
  prepared: Prepared,
  { jobs, memory, connect, verbose, force, adopt }: DataladFlags,
  workdir = tmpdir(),
): Promise<Followed> {
  const { status, report } = await recordCommand(
    verb,
    prepared,
    { jobs, memory, connect, verbose, force, adopt },
    workdir,
  );
  if (report) return report as Followed;
  process.exitCode = status === EXIT.invalid ? EXIT.invalid : EXIT.failed;
  throw badInput(`The recorded command ended with status ${status}, for the reason above.`);
}

/** Under `datalad rerun` there is no session, and all is computed again, whatever the clone holds. */
export async function replay(verb: Verb, written: string, { recorded, ...given }: DataladFlags): Promise<void> {
  const session = readSession();
  const passed = session ?? { cwd: process.cwd(), flags: { force: true } };
  const flags = {
    ...given,
    ...passed.flags,
    // The saved pipeline names all its extensions, and its paths are this machine's.
    with: [],
    gateway: undefined,
    ...(typeof recorded === "string" && { selectors: parseRecordedSelectors(recorded) }),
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
  if (session) session.report(followed);
  else print(`Stored ${succeeded} of ${counted(followed.plan.elements, "element")} in ${location}.`);
}
