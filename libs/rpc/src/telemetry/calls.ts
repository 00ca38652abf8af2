import type { Interceptor } from "@fornix/rpc";
import { begin, type Ending, classifyEnding } from "./activity.js";

/** No contract has bulk data deeper than this, and a component's parameters may go on for ever. */
const MAX_MESSAGE_DEPTH = 5;

function bytesIn(value: unknown, depth = MAX_MESSAGE_DEPTH): number {
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (typeof value !== "object" || value === null || depth === 0) return 0;
  if (Array.isArray(value) && typeof value[0] !== "object") return 0;
  return Object.values(value).reduce((sum: number, part) => sum + bytesIn(part, depth - 1), 0);
}

const isStream = (request: unknown): request is AsyncIterable<unknown> => Symbol.asyncIterator in Object(request);

/** Observes each call, from the side of its server or of its client. What its messages say is never looked at. */
export const observingCalls = (kind: "server" | "client"): Interceptor =>
  async function* ({ service, method, request, call }, proceed) {
    const { traceContext, end } = begin({ kind, service, method, caller: call.caller?.name }, call.traceContext);
    const bytes = { received: isStream(request) ? 0 : bytesIn(request), sent: 0 };
    async function* counted(requests: AsyncIterable<unknown>): AsyncGenerator {
      for await (const each of requests) {
        bytes.received += bytesIn(each);
        yield each;
      }
    }
    // It stays so if the caller stops reading.
    let ending: Ending = { status: "cancelled" };
    try {
      for await (const response of proceed(isStream(request) ? counted(request) : request, { ...call, traceContext })) {
        bytes.sent += bytesIn(response);
        yield response;
      }
      ending = { status: "ok" };
    } catch (error) {
      ending = classifyEnding(error, call);
      throw error;
    } finally {
      end({ ...ending, bytes });
    }
  };
