import { createHash } from "node:crypto";

export const sha256 = (content: Uint8Array | string): string => createHash("sha256").update(content).digest("hex");

/**
 * The digest of a JSON value, whatever the order of its keys. Null entries are left out, so that a later release
 * can add a parameter that defaults to null without changing any digest.
 */
export function digestOfValue(value: unknown): string {
  const canonical = (_: string, entry: unknown): unknown =>
    typeof entry === "object" && entry !== null && !Array.isArray(entry)
      ? Object.fromEntries(
          Object.entries(entry)
            .filter(([, inner]) => inner !== null)
            .sort(([a], [b]) => (a < b ? -1 : 1)),
        )
      : entry;
  return sha256(JSON.stringify(value, canonical));
}
