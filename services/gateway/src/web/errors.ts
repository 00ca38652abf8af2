/** Errors as HTTP statuses. */
import { asFornixError, codeOf, type ErrorKind, formatBytes, messageOf } from "@fornix/errors";
import { Unauthenticated } from "./authentication.js";
import type { WebContext } from "./context.js";
import type { ErrorJson } from "./shapes.js";

const STATUSES: Readonly<Record<ErrorKind, number>> = {
  "bad-request": 400,
  denied: 403,
  "bad-input": 409,
  "too-large": 413,
  cancelled: 499,
  internal: 500,
  unavailable: 503,
};

/** A body is one string, and those end at 512 MiB. */
export const maxBodyBytes = (server: WebContext): number => Math.min(server.maxSubmissionBytes, 256 * 2 ** 20);

/** A defect is logged with its stack, which the caller does not get. */
export function toErrorResponse(thrown: unknown, server: WebContext): { status: number; error: ErrorJson } {
  const refusal = (status: number, kind: string, message: string): ReturnType<typeof toErrorResponse> => ({
    status,
    error: { kind, message },
  });
  if (thrown instanceof Unauthenticated) return refusal(401, "unauthenticated", thrown.message);
  const code = codeOf(thrown) ?? "";
  if (code === "FST_ERR_CTP_BODY_TOO_LARGE") {
    const advice = "Put the registered files into a root instead of attaching them.";
    return refusal(413, "too-large", `A request may have ${formatBytes(maxBodyBytes(server))} at most. ${advice}`);
  }
  if (code === "FST_ERR_CTP_INVALID_MEDIA_TYPE")
    return refusal(415, "bad-request", "Send JSON, with the header `content-type: application/json`.");
  if (code.startsWith("FST_ERR_CTP_")) return refusal(400, "bad-request", `${messageOf(thrown)}.`);
  if (code === "ECONNRESET") return refusal(STATUSES.cancelled, "cancelled", "Cancelled.");
  const error = asFornixError(thrown);
  if (error.kind === "internal") server.onDefect(error);
  return refusal(STATUSES[error.kind], error.kind, error.message);
}
