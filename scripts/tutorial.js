// Tries tutorials against this working copy: npm run tutorial -- docs/tutorials/PAGE.md...
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { followTutorial, linkWorkingCopy } from "../test/support/tutorial.js";

const project = mkdtempSync(join(tmpdir(), "fornix-tutorial-"));
try {
  linkWorkingCopy(project);
  for (const page of process.argv.slice(2)) console.log(await followTutorial(page, project));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  rmSync(project, { recursive: true, force: true });
}
