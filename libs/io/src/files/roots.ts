import { readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { badRequest, FornixError } from "@fornix/errors";

/** Returns the path if the caller may use it, and throws if not. */
export interface PathGuard {
  (path: string): string;
  /** Only on a server: the hosts, each perhaps with its port, from which a caller may have it fetch. */
  readonly hosts?: readonly string[];
}

/** For a user on their own machine. */
export const anyPath: PathGuard = (path) => path;

const MAX_LINKS = 40;

/** Where a path leads, even if its end does not exist yet or is a dangling link. */
export function followLinks(path: string, links = 0): string {
  try {
    return realpathSync.native(path);
  } catch {
    if (dirname(path) === path) return path;
  }
  const folder = followLinks(dirname(path), links);
  const last = join(folder, basename(path));
  let target: string;
  try {
    target = readlinkSync(last);
  } catch {
    return last;
  }
  if (links >= MAX_LINKS) throw badRequest(`The links of ${path} form a loop.`);
  // Not by `resolve`, which would take ".." before the link in front of it.
  return followLinks(isAbsolute(target) ? target : folder + sep + target, links + 1);
}

function confining(roots: readonly string[], refusal: string): PathGuard {
  const prefixes = roots.map((root) => join(followLinks(resolve(root)), sep));
  function isInside(path: string): boolean {
    const real = join(followLinks(path), sep);
    return prefixes.some((prefix) => real.startsWith(prefix));
  }
  return (path) => {
    // After a link, ".." leads elsewhere for the system than for whoever tidies the path first.
    if (isAbsolute(path) && isInside(path) && (!path.includes("..") || isInside(resolve(path)))) return path;
    throw new FornixError("denied", `${path} lies outside the folders that ${refusal}`);
  };
}

/** Confines callers to some folders. Paths are checked after links are followed. */
export function withinRoots(roots: readonly string[], hosts: readonly string[] = []): PathGuard {
  const guard = confining(roots, `this server may use (${roots.join(", ")}). Its operator can add one with --root.`);
  return Object.assign(guard, { hosts });
}

/** Confines the holder of a token further. */
export function withinOwnRoots(
  { name, roots }: { name: string; roots: readonly string[] },
  server: PathGuard,
): PathGuard {
  const own = confining(
    roots,
    `the token "${name}" may use (${roots.join(", ") || "none"}). The operator can add one.`,
  );
  return Object.assign((path: string) => server(own(path)), { hosts: server.hosts });
}
