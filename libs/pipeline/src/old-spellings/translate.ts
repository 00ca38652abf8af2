/** Rewrites the spellings of junifer's earlier releases as the current ones. */
import type { Problem } from "@fornix/contracts";
import { translateElements, translateGrabber } from "./datagrabber.js";
import { type EditLog, createEditor, type Mapping } from "./editor.js";
import { translateMarker, translateRegions, translateStep } from "./markers.js";

export interface Translation {
  /** A warning for each change, and an error for what has no current spelling. */
  readonly problems: readonly Problem[];
  /** Where a part of the translated pipeline stands in the written one. */
  readonly asWritten: (path: readonly string[]) => string[];
}

/** Changes `pipeline`, a mapping, in place. Whatever it does not recognise is left for the checks. */
export function translate(pipeline: unknown): Translation {
  const account: EditLog = { problems: [], moves: new Map() };
  const top = createEditor(pipeline as Mapping, [], account);
  const branched = top.within("branches").flatMap((all) => Object.keys(all.keys).flatMap((name) => all.within(name)));
  const [steps, markers] = [[...top.within("preprocess"), ...branched], top.within("markers")];
  top.within("datagrabber").forEach(translateGrabber);
  translateElements(top);
  // junifer's manual shows this section, which changes nothing.
  if (top.within("datareader").some(({ kind }) => kind === "DefaultDataReader")) delete top.keys.datareader;
  steps.forEach(translateStep);
  markers.forEach(translateMarker);
  translateRegions([...steps, ...markers], top.within("register").at(0));

  function asWritten(path: readonly string[]): string[] {
    for (let length = path.length; length > 0; length--) {
      const origin = account.moves.get(JSON.stringify(path.slice(0, length)));
      if (origin) return [...origin, ...path.slice(length)];
    }
    return [...path];
  }
  return { problems: account.problems, asWritten };
}
