import { withoutSecrets } from "./secrets.js";

/**
 * - `bad-request`: the command, the pipeline or a call is wrong.
 * - `bad-input`: a file is missing, damaged or has no meaningful answer.
 * - `too-large`: past a stated limit or the memory budget.
 * - `denied`: outside what the operator allows.
 * - `unavailable`: a service or host cannot be reached; trying again may help.
 * - `cancelled`: the caller gave up.
 * - `internal`: a defect in fornix or a back end.
 */
export type ErrorKind = "bad-request" | "bad-input" | "too-large" | "denied" | "unavailable" | "cancelled" | "internal";

/**
 * What a caller can act on, beyond the kind. It travels with the error between threads and processes.
 * - `needs-memory`: with more memory, the work would start.
 * - `excluded`: the data is sound, but a rule of the pipeline leaves it out.
 * - `needs-registry`: the request left out regions or transforms that the service does not hold.
 */
export const ERROR_REASONS = ["needs-memory", "excluded", "needs-registry"] as const;
export type ErrorReason = (typeof ERROR_REASONS)[number];

/** An error whose message is written for the user: it names the file, the place and the remedy, and no secret. */
export class FornixError extends Error {
  /** @internal */
  readonly reason?: ErrorReason;

  constructor(kind: ErrorKind, message: string, options?: ErrorOptions);
  /** @internal */
  constructor(kind: ErrorKind, message: string, options: ErrorOptions & { readonly reason?: ErrorReason });
  constructor(
    readonly kind: ErrorKind,
    message: string,
    options?: ErrorOptions & { readonly reason?: ErrorReason },
  ) {
    super(withoutSecrets(message), options);
    this.name = "FornixError";
    this.reason = options?.reason;
  }
}

export const badRequest = (message: string): FornixError => new FornixError("bad-request", message);
export const badInput = (message: string): FornixError => new FornixError("bad-input", message);
export const tooLarge = (message: string): FornixError => new FornixError("too-large", message);
export const needsMemory = (message: string): FornixError =>
  new FornixError("too-large", message, { reason: "needs-memory" });
export const excluded = (message: string): FornixError => new FornixError("bad-input", message, { reason: "excluded" });

/** A property of a thrown value. Errors from other realms (threads, jest) fail `instanceof`. */
function property(error: unknown, name: string): string | undefined {
  const value = typeof error === "object" && error !== null ? (error as Record<string, unknown>)[name] : undefined;
  return typeof value === "string" ? value : undefined;
}

export const messageOf = (error: unknown): string => property(error, "message") ?? String(error);

/** The code of a system error, such as `ENOENT`. */
export const codeOf = (error: unknown): string | undefined => property(error, "code");

/** Classifies any thrown value. */
export function asFornixError(error: unknown): FornixError {
  if (error instanceof FornixError) return error;
  if (property(error, "name") === "AbortError") return new FornixError("cancelled", "Cancelled.");
  return new FornixError("internal", `Unexpected error: ${messageOf(error)}`, { cause: error });
}

export const hasReason = (error: unknown, reason: ErrorReason): boolean => asFornixError(error).reason === reason;

/** The same error, with where it happened in front of its message. */
export function inContext(context: string, error: unknown): FornixError {
  const { kind, message, cause, reason } = asFornixError(error);
  return new FornixError(kind, kind === "cancelled" ? message : `${context}: ${message}`, { cause, reason });
}

/** A message field or lookup that the protocol demands. */
export function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw badRequest(`${what} is missing.`);
  return value;
}
