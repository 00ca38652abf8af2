/** Keeps a run's opened steps from one call to the next, so that headers are read and denoising is planned once. */
import type { Call, Source } from "@fornix/contracts";
import { bufferBytes, type Image, memoryFor } from "@fornix/images/sources";
import { LRUCache } from "lru-cache";
import { type Chain, openChain, type Upstream } from "./chain.js";

/** A branch's chain. While `redirect` is set, its reads of the shared image of that type go there. */
export interface BranchChain extends Chain {
  readonly redirect: Map<string, Image["read"]>;
}

/** One call's use of a session. */
export interface Session {
  /** The chain of the steps before any branch. */
  readonly shared: Chain;
  /** That of a source which goes on from those. */
  readonly branch: (source: Source) => BranchChain;
  /** Counts more memory as held beside the steps' buffers. */
  readonly hold: (bytes: number) => void;
  /** Ends the call's use. Without `keep`, a later call opens the steps again. */
  readonly leave: (keep: boolean) => void;
}

interface Opened extends Pick<Session, "shared" | "branch"> {
  /** What the latest call brought. Calls upstream are made on its behalf. */
  readonly latest: { call: Call; heldBytes: number };
  readonly stop: AbortController;
}

/** A session ends with its read, so these bound only what estimates and failed callers leave behind. */
const MAX_SESSIONS = 4;
const IDLE_TIMEOUT_MS = 30_000;

function open(source: Source, upstream: Upstream, first: Call): Opened {
  const latest = { call: first, heldBytes: 0 };
  const stop = new AbortController();
  const call: Call = {
    signal: stop.signal,
    caller: first.caller,
    get deadline() {
      return latest.call.deadline;
    },
    get traceContext() {
      return latest.call.traceContext;
    },
    get work() {
      return latest.call.work;
    },
  };
  const bufferLimits = {
    ...upstream.resources,
    get bytes() {
      return bufferBytes(memoryFor(source, upstream.resources), latest.heldBytes);
    },
  };
  const shared = openChain(source, upstream, call, { bufferLimits });
  const branches = new Map<string, BranchChain>();

  function openBranch(whole: Source): BranchChain {
    const redirect: BranchChain["redirect"] = new Map();
    async function image(dataType: string): Promise<Image> {
      const own = await shared.workspace.image(dataType);
      return { ...own, read: (voxels) => (redirect.get(dataType) ?? own.read)(voxels) };
    }
    const redirected = { ...shared, workspace: { ...shared.workspace, image } };
    return { ...openChain(whole, upstream, call, { bufferLimits, shared: redirected }), redirect };
  }

  function branch(whole: Source): BranchChain {
    const key = JSON.stringify([whole.branch, whole.steps]);
    const chain = branches.get(key) ?? openBranch(whole);
    branches.set(key, chain);
    return chain;
  }
  return { shared, branch, latest, stop };
}

/** Gives the function by which a call enters its source's session, or one of its own if the source names none. */
export function createSessions(upstream: Upstream): (source: Source, call: Call) => Session {
  const sessions = new LRUCache<string, Opened>({ max: MAX_SESSIONS, ttl: IDLE_TIMEOUT_MS, ttlAutopurge: true });
  return (whole, call) => {
    call.signal.throwIfAborted();
    const steps = whole.steps.slice(0, Math.max(0, whole.steps.length - (whole.branch?.steps ?? 0)));
    const source = { ...whole, steps, branch: undefined };
    // With all that decides an answer but the registry, a wrong or stolen id finds nothing.
    const key = JSON.stringify([call.caller, { ...source, registry: undefined, heldBytes: undefined }]);
    const opened = sessions.get(key) ?? open(source, upstream, call);
    if (source.session) sessions.set(key, opened);
    Object.assign(opened.latest, { call, heldBytes: source.heldBytes ?? 0 });
    const cancel = (): void => {
      sessions.delete(key);
      opened.stop.abort(call.signal.reason);
    };
    call.signal.addEventListener("abort", cancel);
    return {
      shared: opened.shared,
      branch: opened.branch,
      hold: (bytes) => void (opened.latest.heldBytes += bytes),
      leave(keep) {
        call.signal.removeEventListener("abort", cancel);
        if (!keep) sessions.delete(key);
      },
    };
  };
}
