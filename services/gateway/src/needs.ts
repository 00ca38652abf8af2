/** Follows what a marker needs back through the steps, to the element's files, the regions and the transforms. */
import { problem, unknownName } from "@fornix/components";
import {
  type Call,
  type DataItem,
  type Destination,
  itemName,
  type Need,
  type Region,
  RegionKind,
  type RegionName,
  type Registry,
  type Transform,
} from "@fornix/contracts";
import { asFornixError, suggest } from "@fornix/errors";
import {
  entriesToNative,
  findMeshes,
  findNamedRegion,
  findPointRoute,
  findRoute,
  isNativeT1w,
  isOnlySurface,
  isSurfaceSpace,
  itemsThatPlace,
  type Hop,
  looksLikeSurface,
  NATIVE,
  NO_TEMPLATE,
  noBrainMask,
  noRoute,
  type Place,
  prewarpSpaceOf,
  routeOfData,
  surfaceOfItem,
  surfaceOnVolume,
  templateOf,
  volumeOnSurface,
  warperOf,
  withDigest,
} from "@fornix/regions";
import { isTemplateSpace } from "@fornix/regions/atlases";
import type { Checked } from "./components.js";
import type { Report } from "./plan.js";
import { unknownRegion } from "./registry.js";

export interface CheckedStep extends Checked {
  readonly position: number;
  /** Undefined for one of `preprocess`. */
  readonly branch?: string;
}

/** All that a marker's results depend on, besides the marker itself. */
export interface Lineage {
  /** In the pipeline's order. */
  readonly steps: readonly CheckedStep[];
  readonly items: readonly DataItem[];
  readonly regions: readonly Region[];
  readonly transforms: readonly Transform[];
  /** Where the data is when the marker gets it. */
  readonly space: string;
}

export interface Supply {
  readonly offers: readonly DataItem[];
  readonly steps: readonly CheckedStep[];
  readonly registry: Registry;
  readonly call: Call;
  /** Whether to fetch the built-in transforms. */
  readonly computing?: boolean;
}

/** Why a need cannot be met, if it cannot. */
type NeedCheck = string | undefined;

export const destinationsOf = ({ needs }: Checked): Destination[] =>
  needs.flatMap(({ what }) => (what?.$case === "destination" ? [what.destination] : []));

/** No transform helps where a surface is involved. `noTransform` is the refusal for two volumes. */
function whyNotOnData(region: Region, dataType: string, { space }: Place, noTransform: string): NeedCheck {
  const [onSurface, mayBeOnSurface] = [looksLikeSurface(region), isSurfaceSpace(region.space)];
  // Two surfaces are compared once the data is open, when both files can be named.
  if (isSurfaceSpace(space)) return onSurface || mayBeOnSurface ? undefined : volumeOnSurface(region, dataType, space);
  if (!onSurface) return noTransform;
  return isTemplateSpace(space) ? surfaceOnVolume(region, dataType, space) : undefined;
}

export async function resolveLineage(marker: Checked, supply: Supply, report: Report): Promise<Lineage> {
  const { offers, steps, registry } = supply;
  const links = { transforms: registry.transforms, items: offers };
  const used = new Set<CheckedStep>();
  const items = new Set<DataItem>();
  const regions = new Set<Region>();
  const transforms = new Map<string, Transform>();
  const offered = (name: string): DataItem | undefined => offers.find((item) => itemName(item) === name);
  const findRegion = (name: RegionName, { dataType }: Checked): Region | undefined =>
    findNamedRegion(registry.regions, name, surfaceOfItem(offered(dataType)));
  const stepsOn = (dataType: string, before: number): CheckedStep[] =>
    steps.filter((step) => step.dataType === dataType && step.position < before);

  function placeOf(dataType: string, before: number): Place {
    const moves = stepsOn(dataType, before).flatMap((step) => destinationsOf(step).slice(0, 1));
    return moves.reduce<Place>(
      (place, { space }) => (space === place.space ? place : { space, prewarpSpace: place.space }),
      offered(dataType) ?? { space: "" },
    );
  }

  function useHops(hops: readonly Hop[], data: Place, inferring = true): NeedCheck {
    for (const hop of hops) {
      if (hop.shared) transforms.set(JSON.stringify([hop.shared.src, hop.shared.dst]), hop.shared);
      else items.add(hop.entry);
      if (warperOf(hop) === "fsl") for (const item of itemsThatPlace(hop, offers)) items.add(item);
    }
    // A service sees only the files that are asked for, and must infer the same `prewarp_space` from them.
    const inferred = inferring && (data.prewarpSpace ?? NATIVE) === NATIVE && hops.some(({ entry }) => entry);
    if (inferred) for (const entry of entriesToNative(links)) items.add(entry);
    return undefined;
  }

  function bringToData(what: string, space: string, data: Place): NeedCheck {
    const via = prewarpSpaceOf(data, links);
    const hops = findRoute(space, data.space, via, links);
    return hops ? useHops(hops, data) : noRoute(what, space, data.space, via, links);
  }

  function useRegion(region: Region, dataType: string, data: Place): NeedCheck {
    regions.add(region);
    const what = `"${region.name}"`;
    if (region.kind !== RegionKind.COORDINATES) {
      const refusal = bringToData(what, region.space, data);
      return refusal && whyNotOnData(region, dataType, data, refusal);
    }
    const route = findPointRoute(region.space, data, links);
    if (!route) return noRoute(what, region.space, data.space, prewarpSpaceOf(data, links), links);
    return useHops(route.hop ? [route.hop] : [], data);
  }

  /** Without a registered one, the service that needs a mesh takes TemplateFlow's. */
  function useMeshes(data: Place): NeedCheck {
    for (const mesh of findMeshes(registry.regions, data.space, links)) {
      regions.add(mesh);
      useHops(findRoute(mesh.space, data.space, undefined, links) ?? [], data, false);
    }
    return undefined;
  }

  function useItem(name: string, user: Checked, before: number, asItIs = false): NeedCheck {
    if (steps.some((step) => step.position < before && step.offers.some((item) => itemName(item) === name))) return;
    const item = offered(name);
    if (!item) return `This needs ${name}, which the data grabber does not supply. Add it to the data grabber.`;
    if (item.name === "") {
      useImage(item.dataType, before);
      if (asItIs) return undefined;
      return bringToData(name, placeOf(item.dataType, before).space, placeOf(user.dataType, before));
    }
    items.add(item);
    // A mask joins its image before the first step.
    const data = placeOf(item.dataType, 0);
    const refusal = item.name === "mask" ? bringToData(name, item.space, data) : undefined;
    // On a surface no transform helps, and the two are compared once they are open.
    return isOnlySurface(data.space) ? undefined : refusal;
  }

  function moveData(dataType: string, data: Place, destination: Destination): NeedCheck {
    const route = routeOfData(dataType, data, destination, links);
    if (typeof route === "string" && isOnlySurface(data.space))
      return `${dataType} lies on a surface (${data.space}), which cannot be warped. Leave it out of this step.`;
    if (typeof route === "string") return route;
    if (destination.space === NATIVE && data.space !== NATIVE) {
      const t1w = offers.find(isNativeT1w);
      if (!t1w) return "This needs a T1w image with `space: native`, for its grid. Add it to the data grabber.";
      items.add(t1w);
    }
    return useHops(route, data, route.length > 1);
  }

  function useNeed({ what, asItIs }: Need, user: Checked, before: number): NeedCheck {
    const data = placeOf(user.dataType, before);
    switch (what?.$case) {
      case "region": {
        const { kind, name } = what.region;
        if (kind === RegionKind.MESH) return useMeshes(data);
        const region = findRegion(what.region, user);
        return region ? useRegion(region, user.dataType, data) : unknownRegion(kind, name, registry);
      }
      case "label": {
        const { of, name } = what.label;
        const names = (of && findRegion(of, user))?.labels.map((label) => label.name);
        return !names || names.includes(name)
          ? undefined
          : `"${of?.name}" has no region "${name}". ${suggest(name, names)}`;
      }
      case "item":
        return useItem(itemName(what.item), user, before, asItIs);
      case "templateSpace": {
        if (isOnlySurface(data.space)) return noBrainMask(user.dataType);
        const space = what.templateSpace || templateOf(data, links);
        return space === undefined ? NO_TEMPLATE : bringToData("The template's image", space, data);
      }
      case "destination":
        return moveData(user.dataType, data, what.destination);
      default:
        return undefined;
    }
  }

  function useNeeds(user: Checked, before: number): void {
    for (const need of user.needs) {
      const { what, ifThere } = need;
      const isUnknown = what?.$case === "region" && !findRegion(what.region, user);
      if (ifThere && isUnknown && need.path.length === 0) continue;
      if (ifThere && what?.$case === "item" && itemName(what.item) === "Warp")
        for (const entry of offers.filter(({ warp }) => warp)) items.add(entry);
      const refusal = useNeed(need, user, before);
      if (!refusal || (ifThere && what?.$case !== "region")) continue;
      if (ifThere && isUnknown) report(user.at, problem(need.path, refusal, true));
      else report(user.at, (isUnknown ? unknownName : problem)(need.path, refusal));
    }
  }

  function useImage(dataType: string, before: number): void {
    const main = offered(dataType);
    if (main) items.add(main);
    for (const step of stepsOn(dataType, before).filter((each) => !used.has(each))) {
      used.add(step);
      useNeeds(step, step.position);
    }
  }

  if (!marker.needs.some(({ insteadOfMain }) => insteadOfMain)) useImage(marker.dataType, Infinity);
  useNeeds(marker, Infinity);
  const identified = [...transforms.values()].map((transform) =>
    withDigest(transform, supply.call, supply.computing).catch((error: unknown) => {
      supply.call.signal.throwIfAborted();
      report(marker.at, problem([], asFornixError(error).message));
      return transform;
    }),
  );
  return {
    steps: steps.filter((step) => used.has(step)),
    items: [...items],
    regions: [...regions],
    transforms: await Promise.all(identified),
    space: placeOf(marker.dataType, Infinity).space,
  };
}
