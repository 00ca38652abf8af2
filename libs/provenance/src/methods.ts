/** A methods paragraph, from the wording of a store's steps and markers. */
import { findAtlas } from "@fornix/regions/atlases";
import { asMapping, describeSettings, inWords, markAtlas } from "@fornix/components";
import { elementId } from "@fornix/contracts";
import { counted } from "@fornix/errors";
import { parsePipeline, soundParts } from "@fornix/pipeline";
import type { Provenance } from "./provenance.js";
import { listComponents, type WordedFeature } from "./wording.js";

export interface Methods {
  readonly paragraph: string;
  readonly references: readonly string[];
}

const distinct = (items: readonly string[]): string[] => [...new Set(items)];

function opening({ features, runs, attempts }: Provenance): string {
  const stored = attempts.filter((attempt) => attempt.features.length > 0);
  const programs = stored.flatMap(
    ({ trace }) => trace?.programs.map(({ name, version }) => `${name} ${version}`.trim()) ?? [],
  );
  const foreign = features.filter(({ metadata }) => !metadata?.steps);
  const libraries = foreign.flatMap(({ metadata }) =>
    Object.entries(asMapping(metadata?.dependencies)).map((entry) => entry.join(" ")),
  );
  const software = [
    ...runs
      .filter((run) => stored.some((attempt) => attempt.run === run))
      .map(({ plan }) => `fornix ${plan.software.fornix}`),
    ...(foreign.length > 0 ? [`junifer${libraries.length > 0 ? ` (${distinct(libraries).join(", ")})` : ""}`] : []),
    ...programs,
  ];
  const count = new Set(stored.map(({ element }) => elementId(element))).size;
  const keys = stored.at(0)?.element.entities.map(({ key }) => key) ?? [];
  const units = keys.length === 1 ? counted(count, keys[0]) : `${counted(count, "combination")} of ${inWords(keys)}`;
  return `Features were extracted for ${units} with ${inWords(distinct(software))}.`;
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

/** What was done to the data before the marker. */
function preparation({ metadata = {} }: WordedFeature, steps: readonly string[]): string {
  const space = typeof metadata.space === "string" ? ` in ${metadata.space} space` : "";
  const lead = `The input was ${typeof metadata.type === "string" ? metadata.type : "imaging"} data${space}.`;
  const doubt =
    !metadata.steps && steps.length > 0
      ? ["[junifer records only the last preprocessing step: add any before it.]"]
      : [];
  return [lead, ...doubt, ...steps].join(" ");
}

export function writeMethods(provenance: Provenance): Methods {
  const references = new Set<string>();
  const registered = provenance.runs.flatMap(({ pipeline }) =>
    Object.values(soundParts(parsePipeline(pipeline).value).register ?? {})
      .flat()
      .flatMap((entry) => ("name" in entry ? [entry.name] : [])),
  );
  const markersAfter = new Map<string, string[]>();
  for (const feature of provenance.features.filter(({ metadata }) => metadata?.marker)) {
    const [marker, ...steps] = writeSentences(feature, registered, references);
    const before = preparation(feature, steps);
    markersAfter.set(before, [...(markersAfter.get(before) ?? []), marker]);
  }
  const sentences = [...markersAfter].flatMap(([before, markers]) => [before, ...distinct(markers)]);
  return { paragraph: [opening(provenance), ...sentences].join(" "), references: [...references].sort() };
}
