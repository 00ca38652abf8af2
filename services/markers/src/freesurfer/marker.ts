import { asText, inWords, oneOrMore, orNull, paper } from "@fornix/components";
import { Need } from "@fornix/contracts";
import { CORTEX_TABLES, parseStats, type StatsFile, VOLUME_TABLES } from "@fornix/io/tables";
import * as z from "zod";
import { builtInMarker } from "../built-in-parts.js";
import { findStructures, readGlobalMeasures } from "./columns.js";
import { listReleases } from "./release.js";
import { GLOBAL_MEASURES, STRUCTURES } from "./structures.js";

const ASEG = "aseg.stats";
const CORTEX_COLUMNS = { thickness: "ThickAvg", area: "SurfArea", volume: "GrayVol", meancurv: "MeanCurv" };

// prettier-ignore
const PAPER = paper("Fischl", 2012, "FreeSurfer", "NeuroImage 62, 774–781", "10.1016/j.neuroimage.2012.01.021");

const parameters = z
  .strictObject({
    table: z
      .enum([...CORTEX_TABLES, ...VOLUME_TABLES])
      .default("aparc")
      .describe("Which of FreeSurfer's tables to read."),
    measures: orNull(oneOrMore(z.enum(["thickness", "area", "volume", "meancurv"]))).describe(
      "Each is an output. If unset: the first three for the cortex, and else `volume`.",
    ),
  })
  .refine(({ table, measures }) => isCortex(table) || (measures ?? []).every((measure) => measure === "volume"), {
    path: ["measures"],
    error: "The tables aseg and wmparc have only `volume`.",
  });

type Parameters = z.output<typeof parameters>;

const isCortex = (table: string): boolean => CORTEX_TABLES.some((each) => each === table);

const chooseMeasures = ({ table, measures }: Parameters): (keyof typeof CORTEX_COLUMNS)[] =>
  measures ?? (isCortex(table) ? ["thickness", "area", "volume"] : ["volume"]);

/** The table's files, each with what goes before its structures' names. */
const listParts = ({ table }: Parameters): { name: string; prefix: string }[] =>
  isCortex(table)
    ? ["lh", "rh"].map((hemisphere) => ({ name: `${hemisphere}.${table}.stats`, prefix: `${hemisphere}_` }))
    : [{ name: `${table}.stats`, prefix: "" }];

const listFiles = (chosen: Parameters): string[] => [...new Set([ASEG, ...listParts(chosen).map(({ name }) => name)])];

export const freeSurferStats = builtInMarker({
  kind: "FreeSurferStats",
  summary: "Cortical thickness, area and volume, or the volumes of other structures, from FreeSurfer's own tables.",
  dataTypes: ["FreeSurfer"],
  parameters,
  outputs: (chosen): Record<string, "vector"> =>
    Object.fromEntries([...chooseMeasures(chosen), "global"].map((name) => [name, "vector"])),
  needs: (chosen, dataType) =>
    listFiles(chosen).map((name) =>
      Need.create({ path: ["table"], what: { $case: "item", item: { dataType, name } }, insteadOfMain: true }),
    ),
  wording(recorded) {
    const measures = inWords(chooseMeasures(recorded as Parameters)).replace("meancurv", "mean curvature");
    return { what: `A table of the ${measures} of each structure in ${asText(recorded.table)}` };
  },
  describeRegions: (_, { cite }) => ` by FreeSurfer${cite(PAPER)}, and read from its stats files`,
  async compute({ engine, dataType, warn }, chosen) {
    const files = new Map<string, StatsFile>();
    for (const name of listFiles(chosen)) {
      const { path } = engine.file(dataType, name);
      files.set(name, parseStats(await engine.readFile(path), path));
    }
    const [aseg, ...others] = files.values();
    const releases = listReleases(aseg, others);
    engine.recorder.note({
      programs: releases.map((version) => ({ name: "FreeSurfer", version, origin: "as its stats files say" })),
    });
    const subjects = new Set([aseg, ...others].flatMap(({ header }) => header.get("subjectname") ?? []));
    if (subjects.size > 1) warn(`Its stats files name different subjects: ${[...subjects].join(", ")}.`);

    const structures = STRUCTURES[chosen.table];
    const parts = listParts(chosen);
    const columns = parts.flatMap(({ prefix }) => structures.map((structure) => prefix + structure));
    const rows = parts.flatMap(({ name }) => findStructures(files.get(name) ?? aseg, name, structures, warn));
    const tables = chooseMeasures(chosen).map((measure) => {
      const column = isCortex(chosen.table) ? CORTEX_COLUMNS[measure] : "Volume_mm3";
      return [measure, { columns, values: Float64Array.from(rows, (row) => row?.value(column) ?? NaN) }] as const;
    });
    return {
      ...Object.fromEntries(tables),
      global: { columns: GLOBAL_MEASURES, values: readGlobalMeasures(aseg, warn) },
    };
  },
});
