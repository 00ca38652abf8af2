/** The text of the pipeline that `init` writes. */
import { counted, listSome } from "@fornix/errors";
import { stringify } from "yaml";

/** What the datagrabber found in a dataset, as far as the text depends on it. */
interface Draft {
  readonly datagrabber: Readonly<Record<string, unknown>>;
  readonly remarks: Readonly<Record<string, string>>;
  readonly summary: string;
  readonly dataType: string;
  readonly confounds?: readonly string[] | "unknown";
  readonly masks: boolean;
  readonly join?: { readonly over: readonly string[]; readonly runs: number; readonly elements: number };
  readonly events?: { readonly runs: number; readonly types: readonly string[] };
}

/** The regions of its one marker. FreeSurfer's `tables` bring their own. */
export type Regions =
  | { readonly kind: "seeds" }
  | { readonly kind: "tables" }
  | { readonly kind: "built-in"; readonly name: string }
  | {
      readonly kind: "file";
      readonly path: string | { left: string; right: string };
      readonly labels?: string;
      readonly space: string;
    };

export interface FirstPipeline {
  readonly draft: Draft;
  /** These paths are as the pipeline will have them. */
  readonly datadir: string;
  readonly rawdir?: string;
  readonly store: string;
  readonly regions: Regions;
}

/** On one line, and quoted wherever YAML would read it as something else. */
function inline(value: unknown): string {
  const text = stringify(value, { collectionStyle: "flow", lineWidth: 0, flowCollectionPadding: false }).trim();
  return text.includes("\n") ? JSON.stringify(value) : text;
}

/** No name in it can end the comment. */
const comment = (text: string, indent = ""): string[] =>
  text.split(/[\n\r\u0085\u2028\u2029]/).map((line) => `${indent}# ${line.replace(/\p{Cc}/gu, "?")}`);

function registerLines(regions: Regions): string[] {
  if (regions.kind === "built-in" || regions.kind === "tables") return [];
  if (regions.kind === "file") {
    const { path, labels, space } = regions;
    return [
      "register:",
      "  parcellations:",
      "    # Check its `space`: it was taken to be the data's. `labels` is a file or a list of the parcels' names.",
      `    - ${inline({ name: "Atlas", path, labels, space })}`,
      "",
    ];
  }
  return [
    "# Your own parcellations, maps, masks and coordinates. These four seeds need no download.",
    "register:",
    "  coordinates:",
    "    - name: DefaultMode",
    "      space: MNI",
    "      points: [[0, -52, 18], [1, 50, -5], [-46, -68, 32], [46, -68, 32]]",
    "      labels: [PCC, mPFC, LeftTPJ, RightTPJ]",
    "",
  ];
}

function datagrabberLines({ draft, datadir, rawdir }: FirstPipeline): string[] {
  const entries = Object.entries({ ...draft.datagrabber, datadir }).flatMap(([key, value]) => [
    ...(draft.remarks[key] ? comment(draft.remarks[key], "  ") : []),
    `  ${key}: ${inline(value)}`,
  ]);
  const raw = rawdir
    ? comment(`For task models, the dataset that has the events:\nrawdir: ${inline(rawdir)}`, "  ")
    : [];
  return [...comment(`Found: ${draft.summary}`), "datagrabber:", ...entries, ...raw, ""];
}

/** Only offered: whether runs belong together is the study's decision. */
function joinLines({ join }: Draft): string[] {
  if (!join) return [];
  return [
    `# Each run now gives a result of its own. The line below makes ${counted(join.elements, "element")} of the ${join.runs} runs:`,
    "# each run is denoised alone, and for connectivity their series are z-scored and put end to end.",
    `# join: ${inline(join.over)}`,
    "",
  ];
}

/** The parts of a modest strategy that the table has columns for, under fMRIPrep's current or first names. */
function strategyFor(columns: Draft["confounds"]): Record<string, string> {
  const has = (...names: RegExp[]): boolean =>
    columns === "unknown" || names.every((name) => columns?.some((column) => name.test(column)));
  return {
    ...(has(/^(trans_)?x$/i, /^rot_?z$/i) && { motion: "basic" }),
    ...(has(/^csf$/i, /^white_?matter$/i) && { wm_csf: "basic" }),
  };
}

function preprocessLines({ dataType, confounds, masks }: Draft): string[] {
  if (dataType !== "BOLD") return [];
  const strategy = strategyFor(confounds);
  if (Object.keys(strategy).length === 0) {
    return [
      "# No confounds were found, so the data is NOT denoised here. To filter it for connectivity (not ALFF or fALFF):",
      "# preprocess:",
      "#   - {kind: TemporalFilter, high_pass: 0.01, low_pass: 0.08}",
      "",
    ];
  }
  return [
    "preprocess:",
    "  # Detrends, regresses the confounds out and standardises. That suits connectivity.",
    "  # Before you add ALFF, set `standardize: false`. fALFF needs data that is not filtered.",
    "  - kind: fMRIPrepConfoundRemover",
    "    # A modest start. Or name a preset: 24P, 27P, 36P, acompcor, acompcor_gsr.",
    `    strategy: ${inline(strategy)}`,
    ...(masks ? ["    masks: inherit"] : []),
    "    # In Hz:",
    "    # high_pass: 0.01",
    "    # low_pass: 0.08",
    "",
  ];
}

const TABLE_MARKERS = [
  "# What to read. Each marker also stores the whole-brain measures, such as eTIV, as `global`.",
  "markers:",
  "  - {kind: FreeSurferStats, name: cortex, table: aparc, measures: [thickness, area, volume]}",
  "  - {kind: FreeSurferStats, name: subcortex, table: aseg}",
  "  # The other tables are aparc.a2009s, aparc.DKTatlas and wmparc. The cortex also has `meancurv`.",
  "",
];

function storageLines({ store, regions }: FirstPipeline): string[] {
  const storage = { kind: "HDF5FeatureStorage", uri: store, single_output: true };
  if (regions.kind !== "tables")
    return ["# One file for all elements. `fornix export` makes a table of a feature.", `storage: ${inline(storage)}`];
  return [
    "# One file for all subjects, with every digit that FreeSurfer wrote. For one table of all features:",
    ...comment(`  fornix export ${store} --participants participants.tsv -o cohort.tsv`),
    `storage: ${inline({ ...storage, force_float32: false })}`,
  ];
}

/** Only offered, since a model cannot follow the denoising that connectivity needs. */
function modelLines({ draft, rawdir, regions }: FirstPipeline): string[] {
  const { events, confounds, masks } = draft;
  if (!events || regions.kind === "tables") return [];
  const strategy = strategyFor(confounds);
  const model = {
    ...(regions.kind === "seeds"
      ? { kind: "GLMSpheres", name: "task", coords: "DefaultMode", radius: 8 }
      : { kind: "GLMParcels", name: "task", parcellation: regions.kind === "file" ? "Atlas" : regions.name }),
    ...(masks && { masks: "inherit" }),
    ...(Object.keys(strategy).length > 0 && { confounds: strategy }),
  };
  const types = events.types.length > 0 ? `, with trial types such as ${listSome(events.types)}` : "";
  return comment(
    [
      `Events were found for ${counted(events.runs, "run")}${types}.`,
      `A task model denoises by itself. For one, remove \`preprocess\`${rawdir ? ", uncomment `rawdir`" : ""} and add the line below.`,
      "It gives each trial type's effect; or write `contrasts: {NAME: A - B}`. GLMVoxels gives maps.",
      `- ${inline(model)}`,
    ].join("\n"),
  );
}

function markerLines(parts: FirstPipeline): string[] {
  const {
    draft: { dataType, masks },
    regions,
  } = parts;
  if (regions.kind === "tables") return TABLE_MARKERS;
  const [name, onSpheres, onParcels] =
    dataType === "BOLD"
      ? ["fc", "FunctionalConnectivitySpheres", "FunctionalConnectivityParcels"]
      : ["mean", "SphereAggregation", "ParcelAggregation"];
  const common = { on: dataType, ...(masks && { masks: "inherit" }), min_coverage: 0.5 };
  const parcels = (parcellation: string): string =>
    `- ${inline({ kind: onParcels, name: `${name}_parcels`, parcellation, ...common })}`;
  const lines =
    regions.kind === "seeds"
      ? [
          `- ${inline({ kind: onSpheres, name: `${name}_seeds`, coords: "DefaultMode", radius: 8, ...common })}`,
          "# The whole cortex, by an atlas that is downloaded once. `fornix atlas list` shows the others.",
          `# ${parcels("Schaefer100x7")}`,
        ]
      : [parcels(regions.kind === "file" ? "Atlas" : regions.name)];
  return [
    "# What to compute. Each marker needs a name of its own.",
    "# `min_coverage` leaves out voxels without data, and makes a region NaN if less than that share of it is left.",
    "markers:",
    ...[...lines, ...modelLines(parts)].map((line) => `  ${line}`),
    "",
  ];
}

export function firstPipeline(parts: FirstPipeline): string {
  return [
    "# Written by `fornix init`. Relative paths start from this file's folder.",
    "",
    ...registerLines(parts.regions),
    ...datagrabberLines(parts),
    ...joinLines(parts.draft),
    ...preprocessLines(parts.draft),
    ...markerLines(parts),
    ...storageLines(parts),
    "",
  ].join("\n");
}
