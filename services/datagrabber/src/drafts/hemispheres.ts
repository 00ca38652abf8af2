/** Tells the two files of a surface by their names. */
import { basename, dirname, join } from "node:path";
import { badRequest } from "@fornix/errors";
import { exists } from "../folders.js";
import { HEMI, type Pair } from "../hemispheres.js";

const LEFT = /(?<![a-zA-Z0-9])(L|lh)(?=[._])/g;
const RIGHT = /(?<![a-zA-Z0-9])(R|rh)(?=[._])/g;

const rename = (path: string, mark: RegExp, [letter, word]: readonly string[]): string =>
  join(
    dirname(path),
    basename(path).replace(mark, (found) => (found.length === 1 ? letter : word)),
  );

export const isLeft = (path: string): boolean => basename(path).search(LEFT) >= 0;

export const nameRight = (left: string): string => rename(left, LEFT, ["R", "rh"]);

/** The pattern of both files, from that of the left one. */
export const withHemi = (left: string): string => rename(left, LEFT, [`{${HEMI}}`, `{${HEMI}}`]);

/** Both files of an atlas on a surface, from either. Undefined for any other atlas. */
export function findAtlasPair(path: string): Pair | undefined {
  if (!/\.(annot|gii)(\.gz)?$/i.test(path)) return undefined;
  const [left, right] = [rename(path, RIGHT, ["L", "lh"]), nameRight(path)];
  if (left !== right && exists(left) && exists(right)) return { left, right };
  throw badRequest(`${path} is one hemisphere. Put the other beside it, named with L and R or with lh and rh.`);
}
