import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { anyPath } from "@fornix/io/files";
import { mergeBranches } from "./branches.js";
import { commandText } from "./record.js";

const folder = mkdtempSync(join(tmpdir(), "fornix-test-"));
afterAll(() => rmSync(folder, { recursive: true }));
const git = (args, input = undefined) => execFileSync("git", args, { cwd: folder, input, encoding: "utf8" }).trim();

/** For `git fast-import`. A file's text is null to delete it. */
const commit = (branch, time, files) =>
  [
    `commit refs/heads/${branch}\ncommitter Test <test@example.invalid> ${time} +0000\ndata 0\n`,
    branch === "main" ? "" : "from refs/heads/main\n",
    ...Object.entries(files).map(([name, text]) =>
      text === null ? `D ${name}\n` : `M 644 inline ${name}\ndata ${text.length}\n${text}\n`,
    ),
  ].join("");

test("branches merge in batches, with deletions, and of two that wrote one file the later wins", async () => {
  git(["init", "--quiet", "--initial-branch=main"]);
  git(["config", "user.name", "Test"]);
  git(["config", "user.email", "test@example.invalid"]);
  git(
    ["fast-import", "--quiet"],
    [
      commit("main", 1, { failure: "x", kept: "k" }),
      commit("jobs/a", 50, { twice: "late", shared: "s" }),
      commit("jobs/b", 10, { twice: "early", shared: "s" }),
      commit("jobs/c", 20, { failure: null, "é :0 c": "c" }),
      commit("jobs/d", 40, { both: "late" }),
      commit("jobs/e", 30, { both: "early" }),
      commit("other", 60, { other: "o" }),
    ].join(""),
  );
  git(["reset", "--quiet", "--hard"]);

  expect(await mergeBranches("refs/heads/jobs", { folder, guard: anyPath }, 4)).toBe(5);
  const names = readdirSync(folder).filter((name) => name !== ".git");
  expect(Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), "utf8")]))).toEqual({
    kept: "k",
    twice: "late",
    both: "late",
    shared: "s",
    "é :0 c": "c",
  });
  const merges = git(["log", "--merges", "--format=%P"]).split("\n");
  expect(merges.map((parents) => parents.split(" ").length)).toEqual([2, 5]);
  expect(git(["status", "--porcelain"])).toBe("");
  expect(await mergeBranches("refs/heads/jobs", { folder, guard: anyPath }, 4)).toBe(0);
});

test("a recorded command's words come through Python's format and a shell unchanged", () => {
  const words = ["{pwd}", "}{", "it's", "$(echo x) `echo y` *", "", "a\nb", "\\"];
  const text = commandText([["printf", "%s\\0", ...words]]);
  const filled = execFileSync("python3", ["-c", "import sys; print(sys.argv[1].format())", text], { encoding: "utf8" });
  expect(execFileSync("sh", ["-c", filled], { encoding: "utf8" }).split("\0")).toEqual([...words, ""]);
});
