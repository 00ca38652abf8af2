/**
 * Follows a page of docs/tutorials as a reader would, in one shell. What a fenced block means:
 * - with `title="NAME"`, it is saved as that file;
 * - `sh` is run, and must succeed;
 * - `text` has whole lines that the last `sh` block printed, in order, with `...` for any part of a line;
 * - with `skip`, it is left out;
 * - with `nilearn`, it is left out unless the caller has a Python with nilearn, which is then the page's `python`.
 */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const MODULES = join(ROOT, "node_modules");
const TIMEOUT_MS = 5 * 60_000;

function blocksOf(page, nilearn) {
  const text = readFileSync(page, "utf8");
  const blocks = [...text.matchAll(/^( *)(`{3,})(.*)\n([^]*?)^\1\2$/gm)].map((match) => {
    const [, indent, , info, body] = match;
    const [language, ...words] = info.trim().split(/\s+/);
    return {
      place: `${page}:${text.slice(0, match.index).split("\n").length}`,
      language,
      skip: words.includes("skip") || (words.includes("nilearn") && !nilearn),
      title: /\btitle="([^"]+)"/.exec(info)?.[1],
      body: body.replaceAll(new RegExp(`^${indent}`, "gm"), ""),
    };
  });
  return blocks.filter(({ skip }) => !skip);
}

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function commandFor({ place, language, title, body }, log, typed) {
  if (title) {
    const file = quoted(title);
    const noted = /\.m?ts$/.test(title) ? `\necho "$PWD"/${file} >> ${quoted(typed)}` : "";
    return `mkdir -p "$(dirname ${file})"\nprintf %s ${quoted(body)} > ${file}${noted}`;
  }
  if (language === "sh") return `{\n${body}} > ${quoted(log)} 2>&1`;
  if (language === "text") return "";
  throw new Error(`${place}: nothing checks this block. Give it title="FILE", or mark it as skip.`);
}

/** Gives the shell's status, after stopping whatever it left running. */
async function runShell(script, cwd, project) {
  const PATH = [join(project, "node_modules/.bin"), process.env.PATH].join(delimiter);
  const env = { ...process.env, PATH, FORNIX_OFFLINE: "1" };
  const shell = spawn("bash", ["-e", "-o", "pipefail", script], { cwd, env, stdio: "ignore", detached: true });
  function stop() {
    try {
      process.kill(-shell.pid, "SIGKILL");
    } catch {
      // Nothing was left.
    }
  }
  const timer = setTimeout(stop, TIMEOUT_MS);
  const [status] = await once(shell, "exit");
  clearTimeout(timer);
  stop();
  return status;
}

function checkPrinted({ place, body }, output) {
  const printed = output.split("\n").map((line) => line.trimEnd());
  const literal = (part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  let next = 0;
  for (const line of body.split("\n").filter(Boolean)) {
    const pattern = new RegExp(`^${line.trimEnd().split("...").map(literal).join(".*")}$`);
    next = printed.findIndex((each, i) => i >= next && pattern.test(each)) + 1;
    if (next === 0) throw new Error(`${place}: the line "${line}" is not in its place in the output:\n${output}`);
  }
}

/** What the compiler has against these files and the declarations that they import, in a strict project. */
export function typeErrors(files, project) {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: "nodenext",
    target: "es2023",
    lib: ["es2023"],
    allowImportingTsExtensions: true,
    types: ["node"],
    typeRoots: [join(MODULES, "@types")],
  };
  const config = join(mkdtempSync(join(project, "types-")), "tsconfig.json");
  writeFileSync(config, JSON.stringify({ compilerOptions, files }));
  const { stdout, stderr } = spawnSync(process.execPath, [join(MODULES, "typescript/bin/tsc"), "-p", config]);
  return `${stdout}${stderr}`;
}

/** Installs this working copy in `project`, by links. */
export function linkWorkingCopy(project) {
  mkdirSync(join(project, "node_modules/.bin"), { recursive: true });
  symlinkSync(ROOT, join(project, "node_modules/fornix"));
  symlinkSync(join(ROOT, "dist/fornix.js"), join(project, "node_modules/.bin/fornix"));
  chmodSync(join(ROOT, "dist/fornix.js"), 0o755);
}

/** Works in a new folder of `project`, where fornix is installed. Gives all that was printed, or throws. */
export async function followTutorial(page, project, { nilearn = undefined } = {}) {
  const work = mkdtempSync(join(project, `${basename(page, ".md")}-`));
  const [folder, script, typed] = ["reader", "page.sh", "typed"].map((name) => join(work, name));
  const blocks = blocksOf(page, nilearn).map((block, i) => ({ ...block, log: join(work, `${i}.log`) }));
  const isCommand = ({ language, title }) => language === "sh" && !title;
  if (!blocks.some(isCommand)) throw new Error(`${page} runs nothing.`);
  mkdirSync(folder);
  const python = nilearn ? [`python() { ${quoted(nilearn)} "$@"; }`] : [];
  writeFileSync(script, [...python, ...blocks.map((block) => commandFor(block, block.log, typed))].join("\n"));

  const status = await runShell(script, folder, project);
  const outputOf = (block) => (block ? readFileSync(block.log, "utf8") : "");
  const ran = blocks.filter(({ log }) => existsSync(log));
  if (status !== 0 || ran.length < blocks.filter(isCommand).length) {
    throw new Error(`${ran.at(-1)?.place ?? page}: the shell ended with status ${status}:\n${outputOf(ran.at(-1))}`);
  }
  for (const [i, block] of blocks.entries()) {
    if (block.language === "text" && !block.title)
      checkPrinted(block, outputOf(blocks.slice(0, i).findLast(isCommand)));
  }
  if (existsSync(typed)) {
    // As fornix loads them: as modules, whatever the project is.
    writeFileSync(join(work, "package.json"), '{ "type": "module" }');
    const errors = typeErrors(readFileSync(typed, "utf8").trim().split("\n"), project);
    if (errors) throw new Error(`${page}: its TypeScript is wrong:\n${errors}`);
  }
  return ran.map(outputOf).join("");
}
