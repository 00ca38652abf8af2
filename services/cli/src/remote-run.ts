/** Follows a run on a gateway, across lost connections. */
import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import {
  type Call,
  type Gateway,
  outliving,
  type Run,
  type RunRequest,
  type RunResponse,
  RunState,
} from "@fornix/contracts";
import { asFornixError, badInput, FornixError, required } from "@fornix/errors";
import { withRetry } from "@fornix/gateway";
import { EXIT, warn } from "./output.js";

/** The delays between attempts to submit. Few, since a wrong address should not keep the user waiting. */
const SUBMIT_DELAYS_MS = [250, 1000];
/** How long a watch tries to reconnect: enough for a gateway to restart. */
const RECONNECT_TIMEOUT_MS = 5 * 60_000;
const RETRY_DELAY_MS = 1000;
/** The duration from which a watch counts as having been connected. No attempt to connect takes this long. */
const MIN_CONNECTED_MS = 60_000;

export async function submitRun(gateway: Gateway, request: RunRequest, call: Call, id?: string): Promise<Run> {
  const asked = { ...request, requestId: id ?? randomUUID() };
  const { run } = await withRetry(() => gateway.submitRun(asked, call), call, SUBMIT_DELAYS_MS);
  return required(run, "The run");
}

/** Each of a run's events once. Gives the run as it ended. */
async function* watch(gateway: Gateway, id: string, call: Call): AsyncGenerator<RunResponse, Run> {
  let after = 0;
  let lostAt: number | undefined;
  for (;;) {
    const began = performance.now();
    try {
      for await (const { sequence, part } of gateway.watchRun({ id, after }, call)) {
        if (part?.$case === "ended") return part.ended;
        [after, lostAt] = [sequence, undefined];
        yield { event: part?.event };
      }
      throw new FornixError("unavailable", "The gateway stopped answering.");
    } catch (thrown) {
      const { kind, message } = asFornixError(thrown);
      if (kind !== "unavailable") throw thrown;
      const now = performance.now();
      if (lostAt === undefined || now - began > MIN_CONNECTED_MS) {
        warn(`Lost touch with run ${id}, and trying again. ${message}`);
        lostAt = now;
      }
      if (now - lostAt > RECONNECT_TIMEOUT_MS)
        throw new FornixError(kind, `${message} To go on watching: fornix runs watch ${id}`);
      await setTimeout(RETRY_DELAY_MS, undefined, { signal: call.signal });
    }
  }
}

/** As the call Run gives them: a run that did not finish ends in an error. */
export async function* eventsOfRun(gateway: Gateway, id: string, call: Call): AsyncGenerator<RunResponse> {
  const { state, error } = yield* watch(gateway, id, call);
  if (state === RunState.FAILED) throw badInput(error);
  if (state === RunState.FINISHED) return;
  process.exitCode = EXIT.failed;
  throw badInput(`Run ${id} was cancelled. The elements that had finished are stored.`);
}

/** Submits a run and stays with it. Cancelling the call cancels the run, and waits until its results are kept. */
export async function* submitAndWatch(gateway: Gateway, request: RunRequest, call: Call): AsyncGenerator<RunResponse> {
  // If this were interrupted, there might be a run whose id nobody knows.
  const { id } = await submitRun(gateway, request, outliving(call));
  try {
    yield* eventsOfRun(gateway, id, call);
  } catch (error) {
    if (!call.signal.aborted) throw error;
    await gateway.cancelRun({ id }, outliving(call)).catch((thrown: unknown) => {
      throw badInput(`${asFornixError(thrown).message} The run may go on. To stop it: fornix runs cancel ${id}`);
    });
    const rest = watch(gateway, id, outliving(call));
    while (!(await rest.next()).done);
    throw error;
  }
}
