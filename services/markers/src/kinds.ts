/** The markers and aggregation functions that a service offers: the built-in ones, then those of extensions. */
import { isSeries } from "@fornix/components";
import {
  asNumber,
  checkNames,
  buildDataTypes,
  definitionsOf,
  type Extension,
  buildParameterSchema,
  replaceBuiltIn,
  widened,
  withErrorOrigin,
} from "@fornix/extensions";
import { AGGREGATIONS, type Aggregations, type Reduce, REPLACEABLE_AGGREGATIONS } from "@fornix/regions";
import { builtInMarkers } from "./built-in.js";
import { type Aggregating, composeMarker, measuresOf } from "./compose.js";
import { hostMarker } from "./junifer.js";
import type { MarkerKind } from "./marker.js";

export function collectAggregations(extensions: readonly Extension[]): Aggregations {
  const defined = definitionsOf(extensions, "aggregation");
  const reserved = Object.keys(AGGREGATIONS).filter((name) => !REPLACEABLE_AGGREGATIONS.includes(name));
  checkNames(defined, [...reserved, "select"]);
  const added = defined.map((each) => {
    const reducing =
      (parameters: Record<string, unknown>): Reduce =>
      (values) =>
        // An empty region has no voxels, and then a series of NaN.
        values.length === 0 || Number.isNaN(values[0])
          ? NaN
          : withErrorOrigin(each.origin, () => asNumber(each.reduce(values, parameters), "What `reduce` gives"));
    return [each.name, buildParameterSchema(each, {}, []).transform(reducing)] as const;
  });
  return { ...AGGREGATIONS, ...Object.fromEntries(added) };
}

export function markerKinds(extensions: readonly Extension[], known: Aggregations): MarkerKind[] {
  const functions = definitionsOf(extensions, "aggregation");
  const types = buildDataTypes(extensions);
  const hasTime = (type: string): boolean =>
    isSeries(type) || types.some(({ name, holds }) => name === type && holds === "series");
  const aggregating: Aggregating = {
    known,
    isSeries: hasTime,
    usedBy: (parameters, keys) => functions.filter(({ name }) => keys.some((key) => parameters[key] === name)),
  };
  const own = builtInMarkers(known, hasTime).flatMap((each) =>
    each.role === "measure" ? measuresOf(each, aggregating) : composeMarker(each, aggregating),
  );
  return [
    ...replaceBuiltIn(
      own.map((kind) => widened(kind, extensions)),
      definitionsOf(extensions, "junifer marker").map<MarkerKind>(hostMarker),
    ),
    ...definitionsOf(extensions, "measure").flatMap((measure) => measuresOf(measure, aggregating)),
    ...definitionsOf(extensions, "marker").map((marker) => composeMarker(marker, aggregating)),
  ];
}
