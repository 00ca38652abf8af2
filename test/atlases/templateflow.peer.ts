/** Every name that fornix can form, against the list of TemplateFlow's files. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { templateFiles, TEMPLATES, transformSources, whyNoTemplate } from "@fornix/regions/atlases";
import { TEMPLATE_IMAGES } from "@fornix/regions";
import "../support/hosts.js";
import { write } from "../support/study.js";

const listing = readFileSync(join(process.env.FORNIX_TEST_DATA, "listings/templateflow.txt.gz"));
const LISTED = gunzipSync(listing).toString().trim().split("\n");
const SUFFIXES = ["T1w", ...Object.values(TEMPLATE_IMAGES)];
/** With cohorts that do not exist. */
const SPACES = TEMPLATES.flatMap((name) => [name, ...Array.from({ length: 50 }, (_, i) => `${name}+${i}`)]);

const keyOf = ({ routes }) => decodeURIComponent(new URL(routes[0]).pathname.slice(1));

async function formedImages(spaces) {
  const keys = [];
  for (const space of spaces) {
    for (const suffix of SUFFIXES) {
      const why = whyNoTemplate(space, suffix);
      if (why) expect(await templateFiles(space, suffix).catch(({ message }) => message)).toBe(why);
      else keys.push(...(await templateFiles(space, suffix)).map(({ file }) => keyOf(file)));
    }
  }
  return keys.sort();
}

test("the templates are those listed", () => {
  expect(TEMPLATES.toSorted()).toEqual([...new Set(LISTED.map((path) => /^tpl-([^/]+)/.exec(path)[1]))].sort());
});

test("the images that can be asked for are exactly those listed", async () => {
  const kinds = /\/tpl-[^_/]+(_cohort-\d+)?(_res-\d+)?_(T1w|(desc|label)-(brain_mask|[GW]M_probseg))\.nii\.gz$/;
  expect(await formedImages(SPACES)).toEqual(LISTED.filter((path) => kinds.test(path)).sort());
}, 120_000);

test("neither placeholders nor a description with more resolutions add a name", async () => {
  const spaces = SPACES.filter((space) => /^[^+]+(\+(2|40))?$/.test(space));
  const without = await formedImages(spaces);
  const res = Object.fromEntries([1, 2, 3, 4, 5, 6].map((index) => [`0${index}`, { zooms: [index] }]));
  for (const path of LISTED.filter((each) => /(nii\.gz|template_description\.json)$/.test(each))) {
    write(process.env.TEMPLATEFLOW_HOME, path, path.endsWith(".json") ? JSON.stringify({ res }) : "");
  }
  expect(await formedImages(spaces)).toEqual(without);
}, 120_000);

test("the transforms that can be asked for are exactly those listed", () => {
  const spaces = SPACES.filter((space) => !space.includes("+") || /^MNIInfant\+1?\d$/.test(space));
  const sources = spaces.flatMap((src) => spaces.flatMap((dst) => transformSources(src, dst)));
  const keys = sources.filter(({ path }) => path.startsWith("templateflow/")).map(keyOf);
  expect(keys.sort()).toEqual(LISTED.filter((path) => path.endsWith("_mode-image_xfm.h5")).sort());
}, 120_000);
