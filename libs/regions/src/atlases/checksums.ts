import type { Expected } from "@fornix/io/downloads";

function findLine(list: string, name: string): string | undefined {
  const at = list.indexOf(` ${name}\n`);
  return at < 0 ? undefined : list.slice(list.lastIndexOf("\n", at) + 1, at);
}

/** `list` has a line for each file: its digest, its size, and its name with or without its folder. */
export function findChecksum(list: string, path: string): Expected {
  const parts = path.split("/");
  const listed = findLine(list, parts[parts.length - 1]) ?? findLine(list, parts.slice(-2).join("/"));
  if (!listed) throw new Error(`No digest is listed for ${path}.`);
  const [digest, size] = listed.split(" ");
  return { size: Number(size), algorithm: digest.length === 32 ? "md5" : "sha256", digest };
}
