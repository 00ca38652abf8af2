/** Keeps a study at hand for one run, and each element's files while it is worked on. */
import {
  type Call,
  type DataFile,
  type Datagrabber,
  type Feature,
  type HoldRequest,
  type HoldResponse,
  outliving,
} from "@fornix/contracts";
import { asFornixError, required } from "@fornix/errors";
import { type ElementSource, joinElements } from "./join.js";
import type { Plan } from "./plan.js";

export const NOT_FETCHED =
  "Its files have not been fetched, so only their names were checked, and the memory estimate leaves it out.";

/** Gives back what is held, and then any warnings. It never fails, and may be called again. */
export type Release = () => Promise<string[]>;

export interface HeldStudy<P = Plan> extends ElementSource {
  /** Names the clone, if there is one, and records which version of the dataset it is. */
  readonly plan: P;
  readonly warnings: readonly string[];
  /** Whether holding files takes time, so that it pays to hold them ahead of need. */
  readonly fetches: boolean;
  readonly hold: (files: readonly DataFile[], call: Call) => Promise<Release>;
  /** Also gives back all files that are still held. */
  readonly close: Release;
}

interface Hold {
  readonly ready: Promise<HoldResponse>;
  readonly release: Release;
}

/** Cancelling ends the request stream and not the call, so that the caller can still wait for the cleaning up. */
function startHold(datagrabber: Datagrabber, request: HoldRequest, call: Call): Hold {
  const { signal } = call;
  signal.throwIfAborted();
  let end = (): void => undefined;
  const ended = new Promise<void>((resolve) => (end = resolve));
  async function* requests(): AsyncGenerator<HoldRequest> {
    yield request;
    await ended;
  }
  const responses = datagrabber.hold(requests(), outliving(call))[Symbol.asyncIterator]();
  const first = responses.next();

  async function giveBack(): Promise<string[]> {
    end();
    const warnings: string[] = [];
    try {
      // Whoever awaits `ready` hears why it failed.
      if (!(await first.catch(() => undefined))) return warnings;
      for (let next; !(next = await responses.next()).done;) warnings.push(...next.value.warnings);
      return warnings;
    } catch (error) {
      return [`Fetched files may be left behind. ${asFornixError(error).message}`];
    }
  }
  let released: Promise<string[]> | undefined;
  const release: Release = () => (released ??= giveBack());

  async function whenReady(): Promise<HoldResponse> {
    signal.addEventListener("abort", end);
    try {
      const answer = await first;
      signal.throwIfAborted();
      return required(answer.done ? undefined : answer.value, "The data grabber's answer");
    } catch (error) {
      await release();
      signal.throwIfAborted();
      throw error;
    } finally {
      signal.removeEventListener("abort", end);
    }
  }
  return { ready: whenReady(), release };
}

/** Listing elements needs no more of a plan than its data grabber. */
type Holdable = Pick<Plan, "datagrabber"> & Partial<Plan>;

function withFacts({ markers, recorded }: Holdable, facts: object): Partial<Plan> {
  if (!markers || !recorded) return {};
  const noted = ({ metadata, ...feature }: Feature): Feature => ({
    ...feature,
    metadata: { ...metadata, datagrabber: { ...(metadata?.datagrabber as object), ...facts } },
  });
  return {
    markers: markers.map((marker) => ({ ...marker, features: marker.features.map(noted) })),
    recorded: {
      ...recorded,
      datagrabber: { ...recorded.datagrabber, parameters: { ...recorded.datagrabber.parameters, ...facts } },
    },
  };
}

export async function holdStudy<P extends Holdable>(plan: P, service: Datagrabber, call: Call): Promise<HeldStudy<P>> {
  const study = startHold(service, { datagrabber: plan.datagrabber, files: [] }, call);
  const { datagrabber = plan.datagrabber, fetches, facts = {}, warnings } = await study.ready;
  const open = new Set<Release>();
  const runs: ElementSource = {
    list: (prefixes) => service.listElements({ datagrabber, wanted: { prefixes: [...prefixes] } }, call),
    resolve: (element, items, own) => service.resolveElement({ datagrabber, element, items }, own),
  };
  return {
    plan: { ...plan, ...withFacts(plan, facts), datagrabber },
    warnings,
    fetches,
    ...(plan.join ? joinElements(runs, plan.join) : runs),

    async hold(files, own) {
      if (!fetches || files.length === 0) return () => Promise.resolve([]);
      const held = startHold(service, { datagrabber, files: [...files] }, own);
      const release: Release = () => held.release().finally(() => open.delete(release));
      open.add(release);
      await held.ready.catch(async (error: unknown) => {
        await release();
        throw error;
      });
      return release;
    },

    async close() {
      const late = await Promise.all(Array.from(open, (release) => release()));
      return [...late.flat(), ...(await study.release())];
    },
  };
}
