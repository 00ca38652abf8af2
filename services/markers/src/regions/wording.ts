/** A marker's regions in the words of a methods paragraph. */
import {
  asText,
  type Citing,
  describeMasks,
  describeSettings,
  inWords,
  isSet,
  type RecordedParameters,
} from "@fornix/components";

export const nameAtlases = (names: unknown, { atlas }: Citing): string =>
  inWords([names].flat().map((name) => atlas(asText(name))));

/** Which voxels count, and how they are reduced. `key` is the parameter that chooses the aggregation, which maps ignore. */
export function describeAggregation(p: RecordedParameters, key: string): string {
  const aggregated = isSet(p[key])
    ? `, taking the ${asText(p[key]).replaceAll("_", " ")}${describeSettings(p[`${key}_params`])} over each region's voxels`
    : "";
  const covered = p.min_coverage
    ? `, leaving out voxels without data, and regions with a coverage below ${asText(p.min_coverage)}`
    : "";
  return (isSet(p.maps) ? ", fitting them together by least squares" : aggregated) + describeMasks(p) + covered;
}
