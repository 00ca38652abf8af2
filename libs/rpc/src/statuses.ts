/** Errors as gRPC statuses, and back. */
import {
  asFornixError,
  badRequest,
  ERROR_REASONS,
  type ErrorKind,
  type ErrorReason,
  FornixError,
  tooLarge,
} from "@fornix/errors";
import { ClientError, type Metadata, Status } from "nice-grpc";

const STATUSES: Readonly<Record<ErrorKind, Status>> = {
  "bad-request": Status.INVALID_ARGUMENT,
  "bad-input": Status.FAILED_PRECONDITION,
  "too-large": Status.OUT_OF_RANGE,
  denied: Status.PERMISSION_DENIED,
  unavailable: Status.UNAVAILABLE,
  cancelled: Status.CANCELLED,
  internal: Status.INTERNAL,
};

/** A status travels in a header, and clients limit those to 8 KiB. */
const MAX_STATUS_CHARACTERS = 7000;

/** In the trailer of an error that a service raised itself, to tell it from one of the connection. */
export const RAISED = "fornix-raised";

/** In the same trailer: the error's reason, or "none". */
export const REASON = "fornix-reason";

/** The remedy tends to come last, so a long message loses its middle. */
export function toStatus({ kind, message }: FornixError): { code: Status; details: string } {
  let details = Buffer.from(message).toString();
  for (
    let kept = MAX_STATUS_CHARACTERS / 2;
    encodeURI(details).length > MAX_STATUS_CHARACTERS;
    kept = Math.floor(kept * 0.8)
  ) {
    details = Buffer.from(`${message.slice(0, kept)} [...] ${message.slice(-kept)}`).toString();
  }
  return { code: STATUSES[kind], details };
}

/** Whether the server went away. Had the caller cancelled, the error would be an AbortError. */
export const isLost = (error: unknown): error is ClientError =>
  error instanceof ClientError &&
  (error.code === Status.CANCELLED || error.code === Status.UNAVAILABLE || error.details.includes("RST_STREAM"));

export const pastDeadline = (where: string): FornixError =>
  tooLarge(`The deadline passed before ${where} had answered.`);

/** Back ends and older servers send no reason. They ask for more memory by naming the flag. */
function readReason({ code, details }: ClientError, trailer?: Metadata): ErrorReason | undefined {
  if (trailer?.has(REASON)) return ERROR_REASONS.find((reason) => reason === trailer.get(REASON));
  return code === Status.OUT_OF_RANGE && details.includes("--memory") ? "needs-memory" : undefined;
}

/** `where` is such as "the markers service at HOST:PORT". */
export function fromStatus(error: unknown, where: string, trailer?: Metadata): FornixError {
  if (!(error instanceof ClientError)) return asFornixError(error);
  const { code, details } = error;
  if (code === Status.UNIMPLEMENTED) return badRequest(`There is no ${where.slice(4)}. Check the address.`);
  if (code === Status.UNAUTHENTICATED) return new FornixError("denied", `Refused by ${where}. ${details}`);
  if (code === Status.DEADLINE_EXCEEDED) return pastDeadline(where);
  if (code === Status.RESOURCE_EXHAUSTED)
    return tooLarge(`A message is too large for ${where}. Its operator can raise --max-message. (${details})`);
  const kind = (Object.keys(STATUSES) as ErrorKind[]).find((known) => STATUSES[known] === code);
  return new FornixError(kind ?? "internal", details, { reason: readReason(error, trailer) });
}
