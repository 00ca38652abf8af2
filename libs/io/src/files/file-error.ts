import { codeOf, FornixError, messageOf } from "@fornix/errors";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "it does not exist, or is a link to a file that does not",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of its path is not a folder",
  ELOOP: "its links form a loop",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "it would pass the limit on the size of a file",
  EROFS: "the file system is read-only",
  ENAMETOOLONG: "its name is too long",
};

/** Whether a system error says that a file cannot grow. */
export const isDiskFull = (error: unknown): boolean => ["ENOSPC", "EDQUOT", "EFBIG"].includes(codeOf(error) ?? "");

/** A system error in the user's words. */
export function fileError(action: "read" | "write", path: string, error: unknown): FornixError {
  if (error instanceof FornixError) return error;
  const why = CAUSES[codeOf(error) ?? ""] ?? messageOf(error);
  return new FornixError("bad-input", `Cannot ${action} ${path}: ${why}.`, { cause: error });
}
