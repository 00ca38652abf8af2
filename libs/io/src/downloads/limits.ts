import { formatBytes, tooLarge } from "@fornix/errors";

/** The largest built-in file is a transform of 340 MiB. */
export const MAX_DOWNLOAD_BYTES = 2 ** 32;
export const MAX_MEMBER_BYTES = 2 ** 30;
export const MAX_ARCHIVE_MEMBERS = 20_000;
/** A tar archive is unpacked to its end to be checked, though only one member is kept. */
export const MAX_UNPACKED_BYTES = 2 ** 33;

export function checkBytes(what: string, bytes: number, limit: number): void {
  if (bytes > limit) throw tooLarge(`${what} has more than the limit of ${formatBytes(limit)}`);
}
