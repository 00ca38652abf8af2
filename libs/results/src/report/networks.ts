/** Orders a matrix's regions by network. */
import { networkInLabel } from "@fornix/results/exports";
import type { Network } from "./model.js";

const OTHER = "Other";

/** An order may rest on a guess, unlike a number: so also "Motor" of "LH_Motor_3" or "Motor_3". */
const networkInName = (name: string): string | undefined =>
  networkInLabel(name) ?? (/(?:^|_)[LR]H_([^_]+)_.*\d$/.exec(name) ?? /^(\p{L}{2,})_\d+$/u.exec(name))?.[1];

/** `modules` has the network of each region whose definition states one. Without any, the names may tell. */
export function byNetwork(
  names: readonly string[],
  modules: ReadonlyMap<string, string | null>,
): { order: number[]; networks: Network[] } {
  const stated = names.some((name) => modules.get(name));
  const found = names.map((name) => (stated ? modules.get(name) : networkInName(name)) ?? OTHER);
  const distinct = [...new Set(found)].sort((a, b) => Number(a === OTHER) - Number(b === OTHER));
  if (distinct.length < 2 || (!stated && distinct.length > names.length / 2))
    return { order: [...names.keys()], networks: [] };
  const members = distinct.map((network) => [...found.keys()].filter((region) => found[region] === network));
  let end = 0;
  return {
    order: members.flat(),
    networks: distinct.map((name, i) => ({ name, start: end, end: (end += members[i].length) })),
  };
}
