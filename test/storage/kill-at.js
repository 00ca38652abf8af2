// Loaded with --import before fornix. It counts the steps at which the process touches the folder KILL_IN, and sends it
// SIGKILL at step number KILL_AT. Counting steps, not time, makes every moment one at which something can go wrong.
// Its last line of output is the number of steps, and the files that had been renamed into place.
import fs from "node:fs";
import { createRequire, syncBuiltinESMExports } from "node:module";
import { isMainThread } from "node:worker_threads";

const { KILL_IN, KILL_AT, FORNIX_SQLITE } = process.env;
const { writeSync } = fs;
const seen = { steps: 0, placed: [] };
const report = () => writeSync(1, `\n${JSON.stringify(seen)}\n`);
const isInside = (path) => String(path).startsWith(KILL_IN);

function step() {
  if (++seen.steps !== Number(KILL_AT)) return;
  report();
  process.kill(process.pid, "SIGKILL");
}

function watch(owner, name, counts) {
  const original = owner[name];
  owner[name] = function (...args) {
    if (counts(...args)) step();
    return original.apply(this, args);
  };
}

if (isMainThread) {
  const { rename } = fs.promises;
  fs.promises.rename = async (from, to) => {
    await rename(from, to);
    if (isInside(to)) seen.placed.push(to);
  };
  for (const name of ["mkdir", "open", "rename", "rm", "rmdir", "writeFile"]) watch(fs.promises, name, isInside);
  const { renameSync } = fs;
  fs.renameSync = (from, to) => {
    renameSync(from, to);
    if (isInside(to)) seen.placed.push(to);
  };
  for (const name of ["mkdirSync", "renameSync", "rmdirSync"]) watch(fs, name, isInside);
  watch(fs, "openSync", (path, flags) => isInside(path) && ["w", "r+"].includes(flags));
  // WebAssembly writes in many small pieces, and native SQLite from outside JavaScript. Neither should crowd out the rest.
  let pieces = 0;
  watch(fs, "writeSync", (file) => file > 2 && ++pieces % 4 === 0);
  if (FORNIX_SQLITE === "native") {
    const { Database } = createRequire(import.meta.url)("sqlite3");
    watch(Database.prototype, "all", (sql) => /^(INSERT|CREATE INDEX|COMMIT)/.test(sql) && ++pieces % 2 === 0);
  }
  syncBuiltinESMExports();
  process.on("exit", report);
}
