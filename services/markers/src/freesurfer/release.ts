import type { StatsFile } from "@fornix/io/tables";

/** Before release 7, a header gives only the revision of a source file. */
const RELEASES: Readonly<Partial<Record<string, string>>> = {
  "mri_segstats.c 1.75.2.9": "5.3",
  "mri_segstats.c 1.121": "6.0",
  "mrisurf.c 1.693.2.7": "5.3",
  "mrisurf.c 1.781.2.6": "6.0",
};

function readVersion({ header }: StatsFile): { release?: string; description: string } {
  const stated = header.get("mrisurf.c-cvs_version") ?? header.get("cvs_version") ?? "";
  const [, source, revision, year] = /^\$Id: (\S+),v (\S+) (\d{4})/.exec(stated) ?? [];
  if (source) return { release: RELEASES[`${source} ${revision}`], description: `of ${year} (${source} ${revision})` };
  return { release: /^v?(\d+\.\d+\S*)$/.exec(stated)?.[1], description: stated || "of an unknown release" };
}

/** The releases that wrote a subject's files: one, unless a part was run again with another. */
export function listReleases(aseg: StatsFile, others: readonly StatsFile[]): string[] {
  const { release, description } = readVersion(aseg);
  return [...new Set([release ?? description, ...others.flatMap((each) => readVersion(each).release ?? [])])];
}
