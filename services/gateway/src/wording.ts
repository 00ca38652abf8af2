/** Has today's services describe the features of a store that recorded no wording. */
import {
  type Call,
  CheckRequest,
  type ListFeaturesRequest,
  type ListFeaturesResponse,
  Wording,
} from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import { type DefinedComponent, listComponents } from "@fornix/provenance";
import type { Checker } from "./components.js";
import type { Services } from "./plan.js";

async function fetchWording(service: Checker, component: DefinedComponent, call: Call): Promise<Wording> {
  try {
    const request = CheckRequest.create({ component, recorded: true, forwarded: true, idle: true });
    return Wording.create((await service.check(request, call)).wording);
  } catch (error) {
    // A store can be read while the services that compute are down.
    if (asFornixError(error).kind === "unavailable") return Wording.create();
    throw error;
  }
}

export async function* listFeatures(
  request: ListFeaturesRequest,
  { storage, markers, preprocessing }: Services,
  call: Call,
): AsyncGenerator<ListFeaturesResponse> {
  for await (const listed of storage.listFeatures(request, call)) {
    const components = request.withWording && listed.feature ? listComponents(listed.feature) : [];
    const wordings = components.map((each, i) => fetchWording(i === 0 ? markers : preprocessing, each, call));
    yield request.withWording ? { ...listed, wording: { components: await Promise.all(wordings) } } : listed;
  }
}
