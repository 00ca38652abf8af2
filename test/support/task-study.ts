/** A small task study: runs with events, whose voxels respond more the higher their `i`. */
import { seededRandom } from "@fornix/images/simulation";
import { range } from "./series.js";
import { smallStudy, write, writeImage } from "./study.js";

export const eventsTable = (events) =>
  `onset\tduration\ttrial_type\n${events.map((row) => `${row.join("\t")}\n`).join("")}`;

/** Trials of these types in turn, unevenly spaced over the first `seconds`. */
export const trials = (types = ["go", "stop"], seconds = 100) =>
  range(Math.floor(seconds / 12)).map((n) => [3 + 12 * n + 1.3 * (n % 3), 2 + (n % 2), types[n % types.length]]);

/**
 * `runs` has, for each folder, its `events`, and may have `volumes` and `bold(i, j, k, t)`. A folder is a subject or,
 * with the one underscore of "01_1", a subject's run. The rest is as for `smallStudy`.
 */
export function taskStudy(runs = { "sub-01": {} }, options = {}) {
  const names = Object.keys(runs);
  const { folder, pipeline } = smallStudy({ subjects: names, ...options });
  for (const [n, { events = trials(), volumes = options.volumes ?? 60, bold }] of Object.values(runs).entries()) {
    const random = seededRandom(n + 1);
    const active = (t) => events.some(([onset, , type]) => type === "go" && Math.abs(2 * t - onset - 6) < 3);
    const responding = (i, _j, _k, t) => 100 + i * Number(active(t)) + Math.sin(t) + random.noise();
    writeImage(folder, `study/${names[n]}/bold.nii.gz`, bold ?? responding, { volumes });
    write(folder, `study/${names[n]}/events.tsv`, eventsTable(events));
  }
  const hasRuns = names[0].includes("_");
  function taskPipeline(markers, parts = {}) {
    const made = pipeline({ markers, ...parts });
    const { BOLD } = made.datagrabber.patterns;
    BOLD.events = { pattern: "{subject}/events.tsv" };
    if (hasRuns) {
      made.datagrabber.replacements.push("run");
      for (const item of [BOLD, BOLD.mask, BOLD.confounds, BOLD.events])
        item.pattern = item.pattern.replace("{subject}", "{subject}_{run}");
    }
    return made;
  }
  return { folder, pipeline: taskPipeline };
}
