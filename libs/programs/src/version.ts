/** Asks an installation for its version, once. */
import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { type Launcher, QUERY_TIMEOUT_SECONDS } from "./launch.js";
import type { Tool } from "./tools.js";

/** Gives what a program of the installation prints. */
export type Ask = (program: string, args: readonly string[], seconds: number) => Promise<string>;

const QUESTIONS: Readonly<Record<Tool, (launcher: Launcher, ask: Ask) => Promise<string | undefined>>> = {
  ants: async (_, ask) =>
    /Version: *(\S+)/.exec(await ask("antsRegistration", ["--version"], QUERY_TIMEOUT_SECONDS))?.[1],
  afni: async (_, ask) => /AFNI_[\d.]+/.exec(await ask("afni", ["-ver"], QUERY_TIMEOUT_SECONDS))?.[0],
  // FSL's programs do not know their release; a file in its folder does.
  async fsl({ contained, origin }, ask) {
    const file = (folder: string): string => join(folder.trim(), "etc/fslversion");
    const text = contained
      ? await ask("cat", [file(await ask("printenv", ["FSLDIR"], QUERY_TIMEOUT_SECONDS))], QUERY_TIMEOUT_SECONDS)
      : readFileSync(file(process.env.FSLDIR ?? join(realpathSync(origin), "../..")), "utf8");
    return /^\d[\w.]*/m.exec(text)?.[0];
  },
};

const known = new Map<string, string>();

/** Undefined if the installation does not say. */
export async function queryVersion(tool: Tool, launcher: Launcher, ask: Ask): Promise<string | undefined> {
  const key = `${tool} ${launcher.identity}`;
  const version = known.get(key) ?? (await QUESTIONS[tool](launcher, ask).catch(() => undefined));
  if (version) known.set(key, version);
  return version;
}
