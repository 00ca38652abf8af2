import { ChannelCredentials, ServerCredentials } from "@grpc/grpc-js";
import type { Tls } from "./security.js";

/** grpc-js either demands a client's certificate or never sees one. Here services have one, and callers need none. */
class OptionalClientCertificate extends ServerCredentials {
  constructor({ authority, own }: Tls) {
    super(
      { requestCert: authority !== undefined, rejectUnauthorized: false },
      { ca: authority, cert: own?.certificate, key: own?.key, minVersion: "TLSv1.2" },
    );
  }
  _equals(other: ServerCredentials): boolean {
    return this === other;
  }
}

export const serverCredentials = (tls: Tls | undefined): ServerCredentials =>
  tls?.own ? new OptionalClientCertificate(tls) : ServerCredentials.createInsecure();

const bytes = (pem: string | undefined): Buffer | null => (pem === undefined ? null : Buffer.from(pem));

export const channelCredentials = (tls: Tls | undefined): ChannelCredentials =>
  tls
    ? ChannelCredentials.createSsl(bytes(tls.authority), bytes(tls.own?.key), bytes(tls.own?.certificate))
    : ChannelCredentials.createInsecure();
