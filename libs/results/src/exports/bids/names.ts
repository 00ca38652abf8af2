/** File names, in the manner of XCP-D's parcellated outputs. */
import { join } from "node:path";
import { type Axes, type Element, type Feature, ResultKind } from "@fornix/contracts";
import { required } from "@fornix/errors";
import { bareValue, ENTITY_ORDER, entityOf, subjectKeyOf } from "../entities.js";
import { isSeries } from "../images/read.js";
import { markerOf, valueOf } from "../table.js";
import { alphanumeric, labelsFor } from "./labels.js";

type Entities = readonly (readonly [entity: string, label: string | undefined])[];

const spelled = (entities: Entities): string[] =>
  entities.flatMap(([entity, label]) => (label ? [`${entity}-${label}`] : []));

/** No element key may pass for one of these. */
const RESERVED = [...ENTITY_ORDER, "hemi", "space", "atlas", "stat", "desc"];

/** Keys with their entities, in the order of a file name. Those that BIDS does not know come last. */
function entitiesFor(keys: readonly string[]): { key: string; entity: string }[] {
  const subject = subjectKeyOf(keys) ?? keys.find((key) => !entityOf(key)) ?? keys[0];
  const others = keys.filter((key) => key !== subject);
  const known = ENTITY_ORDER.flatMap((entity) => {
    const key = entity === "sub" ? subject : others.find((each) => entityOf(each) === entity);
    return key === undefined ? [] : [{ key, entity }];
  });
  const unknown = others.filter((key) => !known.some((each) => each.key === key));
  const names = labelsFor(unknown, (key) => {
    const word = alphanumeric(key).toLowerCase();
    return RESERVED.includes(word) ? `source${word}` : word;
  });
  return [...known, ...Array.from(names, ([key, entity]) => ({ key, entity }))];
}

export interface ElementName {
  /** Such as "sub-01". */
  readonly participant: string;
  /** The value that it stands for. */
  readonly subject: string;
  readonly folder: string;
  readonly stem: string;
}

/** Names each of these elements differently. */
export function elementNames(keys: readonly string[], elements: readonly Element[]): (element: Element) => ElementName {
  const parts = entitiesFor(keys).map(({ key, entity }) => {
    const values = elements.map((element) => valueOf(element, key));
    const present = values.filter((value) => value !== "n/a" || entity === "sub");
    return { key, entity, labels: labelsFor(present, (value) => bareValue(entity, value)) };
  });
  return (element) => {
    const words = spelled(parts.map(({ key, entity, labels }) => [entity, labels.get(valueOf(element, key))]));
    const folder = join(...words.filter((word) => /^(sub|ses)-/.test(word)));
    return { participant: words[0], subject: valueOf(element, parts[0].key), folder, stem: words.join("_") };
  };
}

const text = (value: unknown): string =>
  [value]
    .flat()
    .filter((each) => typeof each === "string")
    .join(" ");

export const dataTypeOf = ({ metadata }: Feature): string => text(metadata?.type);

/** "gm_mean" as "gmMean". */
const camelCase = (words: string): string => words.replace(/[_\s-]+(.)/g, (_, first: string) => first.toUpperCase());

function nameStatistic(feature: Feature): string | undefined {
  const marker = markerOf(feature);
  if (text(marker.class).startsWith("GLM")) return /_(effect|variance|t|z)$/.exec(feature.name)?.[1];
  if (feature.name.endsWith("_seed_connectivity")) return `pearsoncorrelation${marker.fisher_z ? "z" : ""}`;
  if (feature.name.endsWith("_aggregation")) return text(marker.method);
  if (!feature.name.endsWith("_functional_connectivity")) return /_(reho|f?alff|tsnr)$/.exec(feature.name)?.[1];
  const method = text(marker.conn_method ?? marker.corr_method).replace(
    /^(correlation|pearson)$/,
    "pearsoncorrelation",
  );
  return marker.fisher_z ? `${method}z` : method;
}

/** The feature's name, less what the other entities say. */
function descriptionOf(feature: Feature): string {
  const name = feature.name.replace(/^BOLD_/, "");
  // One marker gives both ALFF and fALFF, so those stay.
  return camelCase(name.replace(/_(aggregation|functional_connectivity|seed_connectivity|reho|tsnr)$/, ""));
}

export interface FeatureName {
  readonly folder: "func" | "anat";
  /** What follows the element's part, without an extension. */
  readonly values: string;
  readonly coverage: string;
}

/** As XCP-D's voxelwise outputs, and a model's as FitLins's. */
function imageSuffix(feature: Feature, axes: Axes): string {
  if (isSeries(axes)) return "bold";
  if (dataTypeOf(feature) !== "BOLD") return "morph";
  return /^(GLM|BetaSeries)/.test(text(markerOf(feature).class)) ? "statmap" : "boldmap";
}

/** Names each of these features differently. */
export function featureNames(features: readonly Feature[]): (feature: Feature, axes: Axes) => FeatureName {
  const byId = new Map(features.map((feature) => [feature.id, feature]));
  const descriptions = labelsFor(byId.keys(), (id) => descriptionOf(required(byId.get(id), "The feature")));
  return (feature, axes) => {
    const { kind } = axes;
    const { parcellation, parcellation_one, parcellation_two, maps, coords } = markerOf(feature);
    const isFunctional = dataTypeOf(feature) === "BOLD";
    const regional = isFunctional ? "bold" : "morph";
    const isTimed = kind === ResultKind.TIMESERIES || kind === ResultKind.TIMESERIES_2D;
    const nameWith = (stat: string, suffix: string): string =>
      [
        ...spelled([
          ["space", alphanumeric(text(feature.metadata?.space))],
          ["atlas", alphanumeric(text([parcellation, parcellation_one, parcellation_two, maps, coords].flat()))],
          ["stat", alphanumeric(stat)],
          ["desc", descriptions.get(feature.id)],
        ]),
        suffix,
      ].join("_");
    const tableSuffix = kind === ResultKind.MATRIX ? "relmat" : isTimed ? "timeseries" : regional;
    return {
      folder: isFunctional ? "func" : "anat",
      values: nameWith(
        nameStatistic(feature) ?? "",
        kind === ResultKind.IMAGE ? imageSuffix(feature, axes) : tableSuffix,
      ),
      coverage: nameWith("coverage", regional),
    };
  };
}

/** The element's part of a name, with the hemisphere of a GIFTI file. */
export const withHemisphere = (stem: string, hemisphere: string | undefined): string =>
  [stem, ...spelled([["hemi", hemisphere]])].join("_");
