/** A methods paragraph, from the wording of a store's steps and markers. */
import { findAtlas } from "@fornix/regions/atlases";
import { asMapping, describeSettings, inWords, markAtlas, phrases } from "@fornix/components";
import { elementId } from "@fornix/contracts";
import { counted } from "@fornix/errors";
import { parsePipeline, soundParts } from "@fornix/pipeline";
import { findGeometry, type Geometry } from "./geometry.js";
import type { Attempt } from "./history.js";
import { listAdoptions, type Provenance } from "./provenance.js";
import { listComponents, type WordedFeature } from "./wording.js";

export interface Methods {
  readonly paragraph: string;
  readonly references: readonly string[];
}

const distinct = (items: readonly string[]): string[] => [...new Set(items)];

const countElements = (attempts: readonly Attempt[]): number =>
  new Set(attempts.map(({ element }) => elementId(element))).size;

/** "2 subjects", or "4 combinations of subject and session". */
function nameElements(attempts: readonly Attempt[]): string {
  const count = countElements(attempts);
  const keys = attempts.at(0)?.element.entities.map(({ key }) => key) ?? [];
  return keys.length === 1 ? counted(count, keys[0]) : `${counted(count, "combination")} of ${inWords(keys)}`;
}

function opening({ features, runs, attempts }: Provenance): string {
  const stored = attempts.filter((attempt) => attempt.features.length > 0);
  const programs = stored.flatMap(
    ({ trace }) => trace?.programs.map(({ name, version }) => `${name} ${version}`.trim()) ?? [],
  );
  const foreign = [
    ...features.map(({ metadata }) => metadata).filter((metadata) => !metadata?.steps),
    ...stored.flatMap(listAdoptions).map((adoption) => adoption.junifer_definition),
  ];
  const libraries = foreign.flatMap((metadata) =>
    Object.entries(asMapping(metadata?.dependencies)).map((entry) => entry.join(" ")),
  );
  const software = [
    ...runs
      .filter((run) => stored.some((attempt) => attempt.run === run))
      .map(({ plan }) => `fornix ${plan.software.fornix}`),
    ...(foreign.length > 0 ? [`junifer${libraries.length > 0 ? ` (${distinct(libraries).join(", ")})` : ""}`] : []),
    ...programs,
  ];
  return `Features were extracted for ${nameElements(stored)} with ${inWords(distinct(software))}.`;
}

/** The sentences of a feature's marker and then of each step. Adds what they cite to `references`. */
function writeSentences(feature: WordedFeature, registered: readonly string[], references: Set<string>): string[] {
  function citeAtlas(text: string, name: string): string {
    const dois = registered.includes(name) ? [] : (findAtlas(name)?.dois ?? []);
    for (const doi of dois) references.add(`${name}: https://doi.org/${doi}`);
    const cited = dois.length > 0 ? `${name} (${dois.map((doi) => `doi:${doi}`).join(", ")})` : name;
    return text.replaceAll(markAtlas(name), () => cited);
  }
  return listComponents(feature).map(({ kind, parameters }, i) => {
    const wording = feature.wordings?.at(i);
    if (!wording?.text)
      return `The ${i === 0 ? `marker ${kind} was computed` : `step ${kind} was applied`}${describeSettings(parameters)}.`;
    for (const reference of wording.references) references.add(reference);
    return wording.atlases.reduce(citeAtlas, wording.text);
  });
}

function describeInput({ metadata = {} }: WordedFeature, steps: readonly string[], geometry: Geometry): string {
  const space = typeof metadata.space === "string" ? ` in ${metadata.space} space` : "";
  const vertices =
    geometry === "volume" ? "" : " On its surface, vertices took the place of voxels, with equal weights.";
  const lead = `The input was ${typeof metadata.type === "string" ? metadata.type : "imaging"} data${space}.${vertices}`;
  const doubtful = !metadata.steps && steps.length > 0;
  return doubtful ? `${lead} [junifer records only the last preprocessing step: add any before it.]` : lead;
}

/** One feature's sentences. */
interface Described {
  readonly input: string;
  readonly steps: readonly string[];
  readonly marker: string;
  readonly branch?: string;
}

function groupBy<T>(items: readonly T[], key: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) groups.set(key(item), [...(groups.get(key(item)) ?? []), item]);
  return [...groups.values()];
}

const quote = (name = ""): string => `"${name}"`;
const nameBranches = (names: readonly string[]): string =>
  `the ${names.length === 1 ? "branch" : "branches"} ${inWords(names.map(quote))}`;

/** For features of one input. What branches share is said once, and so is a marker that runs on several. */
function describeProcessing(features: readonly Described[]): string[] {
  const [{ input, steps }] = features;
  const branches = distinct(features.flatMap(({ branch }) => branch ?? []));
  if (branches.length === 0) return [input, ...steps, ...distinct(features.map(({ marker }) => marker))];
  const parting = steps.findIndex((step, i) => features.some((other) => other.steps[i] !== step));
  const shared = parting < 0 ? steps : steps.slice(0, parting);
  const own = features.map(
    ({ branch, steps }) =>
      `Branch ${quote(branch)}: ${steps.slice(shared.length).join(" ") || "No further step was applied."}`,
  );
  const markers = groupBy(features, ({ marker }) => marker).map((same) => {
    const on = distinct(same.flatMap(({ branch }) => branch ?? []));
    return { where: on.length === branches.length ? "every branch" : nameBranches(on), marker: same[0].marker };
  });
  if (distinct(own).length === 1) return [input, ...steps, ...markers.map(({ marker }) => marker)];
  return [
    input,
    ...shared,
    `Processing then went on separately in ${nameBranches(branches)}.`,
    ...distinct(own),
    ...groupBy(markers, ({ where }) => where).flatMap((same) => [
      `On ${same[0].where}:`,
      ...same.map(({ marker }) => marker),
    ]),
  ];
}

/** A run counts as used if any branch used it. */
function describeJoin({ attempts }: Provenance): string[] {
  const stored = attempts.filter(({ features, run }) => features.length > 0 && run?.plan.join);
  return groupBy(stored, ({ run }) => JSON.stringify(run?.plan.join)).flatMap((same) => {
    const { over = [], min_time } = same[0].run?.plan.join ?? {};
    const runs = same.flatMap(({ element, trace }) =>
      (trace?.runs ?? []).map(({ name, excluded }) => ({
        id: `${elementId(element)} ${name}`,
        isUsed: excluded === undefined,
      })),
    );
    const [used, left] = [true, false].map((wanted) =>
      distinct(runs.filter(({ isUsed }) => isUsed === wanted).map(({ id }) => id)),
    );
    const partly = left.filter((id) => used.includes(id)).length;
    const counts = phrases(
      `${counted(used.length, "run")} used`,
      partly > 0 && `${partly} of them in some branches only`,
      left.length > partly && `${left.length - partly} left out`,
    );
    return phrases(
      `Runs were preprocessed separately and joined over ${inWords(over)} (${counts.join(", ")}).`,
      min_time && `At least ${min_time} s had to remain of the joined runs.`,
    );
  });
}

function describeExclusions({ attempts }: Provenance): string[] {
  const stored = new Set(attempts.flatMap(({ element, features }) => (features.length > 0 ? elementId(element) : [])));
  const excluded = attempts.filter(({ exclusion }) => exclusion);
  const wholly = excluded.filter(({ element }) => !stored.has(elementId(element)));
  const partly = excluded
    .filter((attempt) => !wholly.includes(attempt))
    .flatMap((attempt) =>
      (attempt.exclusion?.features ?? []).map(({ id, name }) => {
        const branch = attempt.run?.plan.recipes.find((recipe) => recipe.id === id)?.branch;
        return { attempt, from: branch ? nameBranches([branch]) : `the feature ${name}` };
      }),
    );
  const sentence = (some: readonly Attempt[], lead: string, from = ""): string =>
    `${lead}${nameElements(some)} ${countElements(some) === 1 ? "was" : "were"} excluded${from} by the pipeline's criteria.`;
  return [
    ...(wholly.length > 0 ? [sentence(wholly, "A further ")] : []),
    ...groupBy(partly, ({ from }) => from).map((same) =>
      sentence(
        same.map(({ attempt }) => attempt),
        "Of those with features, ",
        ` from ${same[0].from}`,
      ),
    ),
  ];
}

export function writeMethods(provenance: Provenance): Methods {
  const references = new Set<string>();
  const registered = provenance.runs.flatMap(({ pipeline }) =>
    Object.values(soundParts(parsePipeline(pipeline).value).register ?? {})
      .flat()
      .flatMap((entry) => ("name" in entry ? [entry.name] : [])),
  );
  const plans = provenance.attempts.flatMap(({ run }) => run?.plan ?? []);
  const recipes = new Map(
    [...new Set(plans)].flatMap(({ recipes, join }) =>
      recipes.map(({ id, branch }) => [id, { branch, join }] as const),
    ),
  );
  const described = provenance.features
    .filter(({ metadata }) => metadata?.marker)
    .map((feature): Described => {
      const [marker, ...steps] = writeSentences(feature, registered, references);
      const { branch, join } = recipes.get(feature.id) ?? {};
      const [wording, geometry] = [feature.wordings?.at(0), findGeometry(feature, provenance.attempts)];
      const sentences = phrases(marker, wording?.geometry?.[geometry], join && wording?.joined);
      return { input: describeInput(feature, steps, geometry), steps, marker: sentences.join(" "), branch };
    });
  const alike = groupBy(described, ({ input, steps, branch }) => JSON.stringify(branch ? [input] : [input, steps]));
  const sentences = [
    opening(provenance),
    ...describeExclusions(provenance),
    ...describeJoin(provenance),
    ...alike.flatMap(describeProcessing),
  ];
  return { paragraph: sentences.join(" "), references: [...references].sort() };
}
