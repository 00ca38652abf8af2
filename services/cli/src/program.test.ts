/** The manual against the command line. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createProgram } from "./program.js";

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
const PAGES = readdirSync(join(ROOT, "docs"), { recursive: true })
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);

/** The words after `fornix`, of each command in a shell block or in backticks. */
function commandsIn(page) {
  const text = readFileSync(join(ROOT, page), "utf8");
  const shell = Array.from(text.matchAll(/^```sh.*\n([^]*?)^```/gm), ([, body]) => body.replaceAll("\\\n", " "));
  const typed = [...shell.join("").matchAll(/^fornix ([a-z][^#|&\n]*)/gm), ...text.matchAll(/`fornix ([a-z][^`]*)`/g)];
  return typed.map(([, line]) => line.trim().split(/\s+/));
}

function unknownWords(command, words) {
  if (command.commands.length > 0 && /^[a-z]/.test(words[0] ?? "")) {
    const inner = command.commands.find((each) => each.name() === words[0]);
    return inner ? unknownWords(inner, words.slice(1)) : [words[0]];
  }
  const flags = command.options.flatMap(({ short, long }) => [short, long]);
  return words.filter((word) => /^--?[a-z]/.test(word) && ![...flags, "--help"].includes(word.split("=")[0]));
}

test("every command and flag that the manual types exists", () => {
  const program = createProgram();
  const typed = ["README.md", ...PAGES].flatMap((page) => commandsIn(page).map((words) => ({ page, words })));
  expect(typed.length).toBeGreaterThan(50);
  const faults = typed.flatMap(({ page, words }) =>
    unknownWords(program, words).map((word) => `${page}: "${word}" in "fornix ${words.join(" ")}"`),
  );
  expect(faults).toEqual([]);
  expect(unknownWords(program, ["atlas", "lisst"])).toEqual(["lisst"]);
  expect(unknownWords(program, ["run", "a.yaml", "--force", "--farce"])).toEqual(["--farce"]);
});
