/** A methods paragraph, from the definitions that a store keeps of its features. */
import { findAtlas } from "@fornix/regions/atlases";
import { elementId, type Feature } from "@fornix/contracts";
import { counted } from "@fornix/errors";
import { parsePipeline, soundParts } from "@fornix/pipeline";
import { type Citing, describeMarker, describeStep, inWords, mapping, type Parameters } from "./phrases.js";
import type { Provenance } from "./provenance.js";
import { formatSource, SOURCES } from "./sources.js";

export interface Methods {
  readonly paragraph: string;
  readonly references: readonly string[];
}

const distinct = (items: readonly string[]): string[] => [...new Set(items)];

/** Without the keys that say where it stands in the pipeline. */
function kindAndParameters(component: unknown): [string, Parameters] {
  const entries = Object.entries(mapping(component)).filter(([key]) => !["class", "on", "name"].includes(key));
  return [String(mapping(component).class), Object.fromEntries(entries)];
}

function opening({ features, runs, attempts }: Provenance): string {
  const stored = attempts.filter((attempt) => attempt.features.length > 0);
  const programs = stored.flatMap(
    ({ trace }) => trace?.programs.map(({ name, version }) => `${name} ${version}`.trim()) ?? [],
  );
  const foreign = features.filter(({ metadata }) => !metadata?.steps);
  const libraries = foreign.flatMap(({ metadata }) =>
    Object.entries(mapping(metadata?.dependencies)).map((entry) => entry.join(" ")),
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

/** What was done to the data before the marker. */
function preparation({ metadata = {} }: Feature, citing: Citing): string {
  const steps = (metadata.steps ?? [metadata.preprocess ?? []].flat()) as unknown[];
  const space = typeof metadata.space === "string" ? ` in ${metadata.space} space` : "";
  const lead = `The input was ${typeof metadata.type === "string" ? metadata.type : "imaging"} data${space}.`;
  const doubt =
    !metadata.steps && steps.length > 0
      ? ["[junifer records only the last preprocessing step: add any before it.]"]
      : [];
  return [lead, ...doubt, ...steps.map((step) => describeStep(...kindAndParameters(step), citing))].join(" ");
}

export function writeMethods(provenance: Provenance): Methods {
  const references = new Set<string>();
  const registered = provenance.runs.flatMap(({ pipeline }) =>
    Object.values(soundParts(parsePipeline(pipeline).value).register ?? {})
      .flat()
      .flatMap((entry) => ("name" in entry ? [entry.name] : [])),
  );
  const citing: Citing = {
    cite(key) {
      references.add(formatSource(SOURCES[key]));
      return ` (${SOURCES[key].authors}, ${SOURCES[key].year})`;
    },
    atlas(name) {
      const dois = registered.includes(name) ? [] : (findAtlas(name)?.dois ?? []);
      for (const doi of dois) references.add(`${name}: https://doi.org/${doi}`);
      return dois.length > 0 ? `${name} (${dois.map((doi) => `doi:${doi}`).join(", ")})` : name;
    },
  };
  const markersAfter = new Map<string, string[]>();
  for (const feature of provenance.features.filter(({ metadata }) => metadata?.marker)) {
    const before = preparation(feature, citing);
    markersAfter.set(before, [
      ...(markersAfter.get(before) ?? []),
      describeMarker(...kindAndParameters(feature.metadata?.marker), citing),
    ]);
  }
  const sentences = [...markersAfter].flatMap(([before, markers]) => [before, ...distinct(markers)]);
  return { paragraph: [opening(provenance), ...sentences].join(" "), references: [...references].sort() };
}
