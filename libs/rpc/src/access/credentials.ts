/** Reads and checks what a process presents, so that a mistake shows at its start and not at its first call. */
import { createPrivateKey, X509Certificate } from "node:crypto";
import { badRequest } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import type { Tls } from "@fornix/rpc";

export interface TlsFiles {
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsCa?: string;
}

function readPem<T>(file: string, what: string, parse: (pem: string) => T): [string, T] {
  const pem = Buffer.from(readWhole(fileSource(file))).toString();
  try {
    return [pem, parse(pem)];
  } catch {
    throw badRequest(`${file} is not ${what} in the PEM format.`);
  }
}

const readCertificate = (file: string): [string, X509Certificate] =>
  readPem(file, "a certificate", (pem) => new X509Certificate(pem));

export function readTls({ tlsCert, tlsKey, tlsCa }: TlsFiles): Tls | undefined {
  const authority = tlsCa ? readCertificate(tlsCa)[0] : undefined;
  if (!tlsCert && !tlsKey) return authority ? { authority } : undefined;
  if (!tlsCert || !tlsKey) throw badRequest("Give both --tls-cert and --tls-key.");
  const [certificate, parsed] = readCertificate(tlsCert);
  const [key, secret] = readPem(tlsKey, "a private key without a passphrase,", createPrivateKey);
  if (!parsed.checkPrivateKey(secret)) throw badRequest(`${tlsKey} is not the key of the certificate ${tlsCert}.`);
  if (Date.parse(parsed.validTo) < Date.now()) throw badRequest(`${tlsCert} expired on ${parsed.validTo}. Renew it.`);
  return { authority, own: { certificate, key } };
}

/** A token that was read from a file tends to end in a line break. */
export function ownToken(): string | undefined {
  const token = process.env.FORNIX_TOKEN?.trim();
  if (token && !/^[!-~]+$/.test(token)) throw badRequest("FORNIX_TOKEN has a space or a character beyond ASCII.");
  return token || undefined;
}
