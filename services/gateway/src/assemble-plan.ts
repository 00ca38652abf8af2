/** Puts checked components together: as requests for the services, and as a record for the store. */
import { itemName, type Pipeline, type Registry, type Step, type UsedExtension, VERSION } from "@fornix/contracts";
import { withoutSecrets, withoutSecretsIn } from "@fornix/errors";
import { sha256 } from "@fornix/io/files";
import { PROVENANCE_VERSION, type Recipe, type RecordedComponent } from "@fornix/provenance";
import type { Checked } from "./components.js";
import { recordedExtensions } from "./extensions.js";
import { type CheckedMarker, describeRegion, defineFeatures } from "./features.js";
import { describeJoin, keysAfter } from "./join.js";
import type { CheckedStep } from "./needs.js";
import type { JoinRule, Plan, PlannedMarker } from "./plan.js";
import { describeTransform } from "./transforms.js";

export interface Parts {
  readonly datagrabber: Checked;
  readonly storage: Checked;
  readonly join?: JoinRule;
  readonly steps: readonly CheckedStep[];
  readonly markers: readonly CheckedMarker[];
  readonly registry: Registry;
  readonly extensions: readonly UsedExtension[];
  /** The pipeline's `elements`. */
  readonly elements?: readonly string[][];
}

const recorded = ({ component, revision, version, extensions }: Checked): RecordedComponent => ({
  kind: component.kind,
  parameters: withoutSecretsIn(component.parameters ?? {}),
  revision,
  version,
  ...(extensions.length > 0 && { extensions: [...new Set(extensions.map(({ digest }) => digest))].sort() }),
});

const wordingOf = ({ wording }: Checked): Pick<RecordedComponent, "wording"> =>
  wording ? { wording: withoutSecretsIn(wording) } : {};

function recordedStorage(storage: Checked): Plan["recorded"]["storage"] {
  if (!storage.storagePolicy) return recorded(storage);
  const { replaces, singleOutput, singlePrecision } = storage.storagePolicy;
  return { ...recorded(storage), policy: { replaces, single_output: singleOutput, single_precision: singlePrecision } };
}

export function assemblePlan({ text, files, folder }: Pipeline, parts: Parts): Plan {
  const { datagrabber, storage, join, steps, markers, registry, extensions, elements = [] } = parts;
  const stepsOn = (branch: string | undefined): Step[] =>
    steps
      .filter((step) => step.branch === branch)
      .map(({ component, dataType, position }) => ({ component, dataType, position }));
  const planned = markers.map((each): PlannedMarker => ({
    marker: {
      name: each.name,
      component: each.component,
      dataType: each.dataType,
      ...(each.branch && { branch: each.branch }),
    },
    features: defineFeatures(each, datagrabber, join),
    kinds: each.outputs.map(({ kind }) => kind),
    items: [...new Set(each.lineage.items.map(itemName))],
  }));
  return {
    datagrabber: datagrabber.component,
    elementKeys: keysAfter(join, datagrabber.elementKeys),
    join,
    items: [...new Set(markers.flatMap(({ lineage }) => lineage.items))],
    steps: stepsOn(undefined),
    branches: [...new Set(markers.flatMap(({ branch }) => branch ?? []))].map((name) => ({
      name,
      steps: stepsOn(name),
    })),
    markers: planned,
    registry,
    storage: storage.component,
    recordLast: storage.storagePolicy?.recordLast ?? false,
    selectors: elements.map((values) => ({ values })),
    text: withoutSecrets(text),
    files,
    recorded: {
      version: PROVENANCE_VERSION,
      software: { fornix: VERSION, node: process.versions.node, platform: `${process.platform}-${process.arch}` },
      folder,
      datagrabber: recorded(datagrabber),
      storage: recordedStorage(storage),
      ...(join && { join: describeJoin(join) }),
      recipes: markers.flatMap((marker, i) => buildRecipes(marker, planned[i])),
      files: files.map(({ name, content }) => ({ path: name, sha256: sha256(content), size: content.length })),
      ...(extensions.length > 0 && { extensions: recordedExtensions(extensions) }),
    },
  };
}

function buildRecipes(marker: CheckedMarker, { features, items }: PlannedMarker): Recipe[] {
  const { lineage } = marker;
  const shared = {
    data_type: marker.dataType,
    ...(marker.branch && { branch: marker.branch }),
    space: lineage.items[0]?.space ?? "",
    items: [...items],
    steps: lineage.steps.map((step) => ({
      ...recorded(step),
      ...wordingOf(step),
      on: step.dataType,
      position: step.position,
    })),
    marker: { ...recorded(marker), ...wordingOf(marker), name: marker.name },
    regions: lineage.regions.map(describeRegion) as Recipe["regions"],
    transforms: lineage.transforms.map(describeTransform) as Recipe["transforms"],
  };
  return features.map(({ id, name }) => ({ id, name, ...shared }));
}
