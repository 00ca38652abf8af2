/** Accepts a call, or rejects it before a byte of its request is read. */
import { Metadata, ServerInterceptingCall, type ServerInterceptor, status } from "@grpc/grpc-js";
import { formatBytes, FornixError, messageOf } from "@fornix/errors";
import { decoded, encoded, PASSED_ON, type PassedOn } from "./headers.js";
import type { Authenticator, ClientIdentity } from "./security.js";
import { RAISED } from "./statuses.js";

type Incoming = Parameters<ServerInterceptor>[1];

export interface AuthOptions {
  /** Without it, anybody may call. */
  readonly authenticator?: Authenticator;
  /** For all messages of one call together. Services that the authenticator knows are exempt. */
  readonly maxUploadBytes?: number;
  readonly sizeOf: (request: object) => number;
}

function readClientIdentity(incoming: Incoming, headers: Metadata): ClientIdentity {
  const token = /^Bearer +(\S+)$/i.exec(String(headers.get("authorization")[0]))?.[1];
  const certificate = incoming.getAuthContext().sslPeerCertificate;
  if (!certificate) return { token };
  const alternatives = certificate.subjectaltname?.split(", ").filter((name) => name.startsWith("DNS:")) ?? [];
  return { token, certified: [certificate.subject?.CN ?? [], alternatives.map((name) => name.slice(4))].flat() };
}

export const createAuthInterceptor =
  ({ authenticator, maxUploadBytes = Infinity, sizeOf }: AuthOptions): ServerInterceptor =>
  (_, incoming) => {
    let [uploaded, limit, refused] = [0, maxUploadBytes, false];
    function refuse(code: status, details: string): void {
      refused = true;
      const metadata = new Metadata();
      metadata.set(RAISED, "true");
      incoming.sendStatus({ code, details, metadata });
    }

    function identify(headers: Metadata): PassedOn {
      const principal = authenticator?.(readClientIdentity(incoming, headers));
      const { caller, work } = decoded(headers.get(PASSED_ON)[0] as Buffer | undefined);
      if (principal === "service") limit = Infinity;
      if (principal === undefined || principal === "service") return { caller, work };
      if (caller) throw new FornixError("denied", "Only a service may call in another's name.");
      return { caller: principal };
    }

    return new ServerInterceptingCall(incoming, {
      start: (begin) =>
        begin({
          onReceiveMetadata(headers, next) {
            try {
              const end = Number(incoming.getDeadline());
              headers.set(PASSED_ON, encoded({ ...identify(headers), deadline: end < Infinity ? end : undefined }));
            } catch (error) {
              return refuse(status.UNAUTHENTICATED, messageOf(error));
            }
            headers.remove("authorization");
            next(headers);
          },
          onReceiveMessage(request: object, next) {
            uploaded += sizeOf(request);
            if (uploaded <= limit) return next(request);
            const most = formatBytes(limit);
            refuse(status.OUT_OF_RANGE, `A call may send ${most} at most. The operator can raise --max-upload.`);
          },
          // What was cut short must not pass for complete.
          onReceiveHalfClose: (next) => void (refused || next()),
        }),
    });
  };
