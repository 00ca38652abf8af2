/** The ways of getting fornix, each ending in a run. They need the npm registry, and use what git has committed. */
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parse, stringify } from "yaml";
import { ROOT } from "../support/command.js";
import { scratch, smallStudy, write } from "../support/study.js";
import { followTutorial, typeErrors } from "../support/tutorial.js";

const INSTALL_TIMEOUT_MS = 15 * 60_000;
const TUTORIALS = "docs/tutorials";
const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];
const exec = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, env: process.env, encoding: "utf8", stdio: "pipe", timeout: INSTALL_TIMEOUT_MS });

/** A user's project, with a small study and its pipeline. */
function projectWith(specifier) {
  const { folder, pipeline } = smallStudy({ bold: (i) => i, volumes: 1 });
  write(folder, "pipeline.yaml", stringify(pipeline()));
  write(folder, "package.json", "{}");
  exec(folder, "npm", ...INSTALL, specifier);
  return folder;
}

const SCRIPT = `
import { readFeature, runPipeline } from "fornix";
const { location, features } = await runPipeline("pipeline.yaml", { force: true });
for await (const { values } of readFeature(location, features[0])) console.log(values.data.join());
`;

function expectToWork(project) {
  const fornix = (...args) => exec(project, join(project, "node_modules/.bin/fornix"), ...args);
  expect(fornix("run", "pipeline.yaml")).toMatch(/Stored 1 of 1 element/);
  expect(fornix("export", "out/features.hdf5", "--feature", "BOLD_m_aggregation")).toMatch(/\t0\.5\t2\.5\t4\.5\n$/);
  expect(exec(project, "node", write(project, "script.mjs", SCRIPT))).toBe("0.5,2.5,4.5\n");
  expect(existsSync(join(project, "node_modules/fornix/proto/fornix/v1/gateway.proto"))).toBe(true);
  expect(existsSync(join(project, "node_modules/sqlite3"))).toBe(false);
  const pipeline = parse(readFileSync(join(project, "pipeline.yaml"), "utf8"));
  const storage = { kind: "SQLiteFeatureStorage", uri: "out/features.sqlite", single_output: true };
  write(project, "sqlite.yaml", stringify({ ...pipeline, storage }));
  expect(fornix("run", "sqlite.yaml")).toMatch(/Stored 1 of 1 element/);
  expect(fornix("export", "out/features.sqlite", "--feature", "BOLD_m_aggregation")).toMatch(/\t0\.5\t2\.5\t4\.5\n$/);
}

describe("a fresh clone", () => {
  let clone, started, project;
  beforeAll(() => {
    clone = scratch();
    exec(clone, "git", "clone", ROOT, ".");
    started = exec(clone, "npm", "start");
    const tarball = exec(clone, "npm", "pack").trim().split("\n").at(-1);
    project = projectWith(join(clone, tarball));
  }, INSTALL_TIMEOUT_MS);

  test("sets itself up, runs the demo, and passes arguments on", () => {
    expect(started).toMatch(/Recovered 4 of 4 networks/);
    expect(exec(clone, "npm", "start", "--", "features", "fornix-demo/features.hdf5")).toMatch(/BOLD_fc_/);
  });

  test("packs a tarball that works as a command and as a library", () => expectToWork(project));

  test("packs types that hold in a strict project, and that catch mistakes", () => {
    const use = write(project, "use.mts", readFileSync(join(ROOT, "test/library/typed-use.ts")));
    expect(typeErrors([use], project)).toBe("");
    const misuse = write(project, "misuse.mts", 'import { voxelMasker } from "fornix";\nvoxelMasker({ t_r: 2 });');
    expect(typeErrors([misuse], project)).toMatch(/'t_r' does not exist/);
  });

  test.each(readdirSync(join(ROOT, TUTORIALS)).filter((name) => name.endsWith(".md")))(
    "packs a tarball with which the tutorial %s does what it says",
    (page) => followTutorial(join(clone, TUTORIALS, page), project),
    INSTALL_TIMEOUT_MS,
  );
});

test(
  "it works when installed from a git URL",
  () => expectToWork(projectWith(`git+${pathToFileURL(ROOT)}`)),
  INSTALL_TIMEOUT_MS,
);
