/** Saves what an address holds, resuming where a transfer breaks. An error's message is only the reason. */
import { open } from "node:fs/promises";
import { posix } from "node:path";
import type { Download } from "./download.js";
import { type Answer, refused, request } from "./http.js";
import { checkBytes, MAX_DOWNLOAD_BYTES } from "./limits.js";
import { withProgress } from "./progress.js";
import { parseRetryAfter, TransientError, withRetries } from "./retry.js";

/** What tells one edition of a file from the next, as far as the host says. */
interface RemoteVersion {
  readonly size?: number;
  /** For `If-Range`, which takes no weak ETag. */
  readonly validator?: string;
}

const validatorOf = ({ header }: Answer): string | undefined =>
  header("etag")?.startsWith('"') ? header("etag") : header("last-modified");

const isTransient = (status: number): boolean => status === 408 || status === 429 || status >= 500;

/** The file's size, if a partial answer goes on at `offset` of the same edition. */
function sizeIfContinued(answer: Answer, offset: number, { size, validator }: RemoteVersion): number | undefined {
  const [, start, total] = (/^bytes (\d+)-\d+\/(\d+)$/.exec(answer.header("content-range") ?? "") ?? []).map(Number);
  const same = (size ?? total) === total && (!validator || (validatorOf(answer) ?? validator) === validator);
  return answer.status === 206 && start === offset && same ? total : undefined;
}

export async function saveAddress(
  address: string,
  target: string,
  { path, expected }: Download,
  signal: AbortSignal | undefined,
): Promise<void> {
  const limit = expected?.size ?? MAX_DOWNLOAD_BYTES;
  let saved = 0;
  let edition: RemoteVersion = {};

  async function save(answer: Answer): Promise<void> {
    const { host, status, header, body } = answer;
    if (isTransient(status)) {
      throw new TransientError(`HTTP status ${status}`, parseRetryAfter(header("retry-after"), header("date")));
    }
    if (status === 200) {
      // Also the answer of a host that ignores `Range`, or whose file has changed.
      saved = 0;
      edition = { size: Number(header("content-length")) || undefined, validator: validatorOf(answer) };
    } else if (saved > 0 && (status === 206 || status === 416)) {
      edition = { ...edition, size: sizeIfContinued(answer, saved, edition) };
      if (edition.size === undefined) {
        saved = 0;
        throw new TransientError("it did not resume where the transfer broke");
      }
    } else throw refused(`HTTP status ${status}`);

    checkBytes("it", edition.size ?? 0, limit);
    const chunks = withProgress(body, `${posix.basename(path)} from ${host}`, edition.size ?? expected?.size, saved);
    const file = await open(target, saved > 0 ? "a" : "w");
    try {
      for await (const chunk of chunks) {
        checkBytes("it", saved + chunk.length, limit);
        await file.appendFile(chunk);
        saved += chunk.length;
      }
    } finally {
      await file.close();
    }
    // A body that is neither counted nor chunked ends with its connection, whole or not.
    const due = edition.size ?? (header("transfer-encoding") ? 0 : (expected?.size ?? 0));
    if (saved > 0 && saved < due) throw new TransientError(`the transfer ended after ${saved} of ${due} bytes`);
  }

  function attempt(): Promise<void> {
    const rest = { range: `bytes=${saved}-`, ...(edition.validator && { "if-range": edition.validator }) };
    return request(address, saved > 0 ? rest : {}, save, signal);
  }

  await withRetries(new URL(address).origin, attempt, () => saved, signal);
}
