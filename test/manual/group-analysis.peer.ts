import { join } from "node:path";
import { ROOT } from "../support/command.js";
import { scratch } from "../support/study.js";
import { followTutorial, linkWorkingCopy } from "../support/tutorial.js";

test("in the tutorial, nilearn's second-level model finds the seed's network in the stack", async () => {
  const project = scratch();
  linkWorkingCopy(project);
  const page = join(ROOT, "docs/tutorials/group-analysis.md");
  expect(await followTutorial(page, project, { nilearn: "conda-python" })).toContain("Visual: 1.0");
}, 300_000);
