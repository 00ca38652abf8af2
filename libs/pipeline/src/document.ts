/** A pipeline's YAML as plain values in the current spellings, and the way back from a value to its line. */
import { problem } from "@fornix/components";
import type { Problem } from "@fornix/contracts";
import { formatBytes } from "@fornix/errors";
import { LineCounter } from "yaml";
import { listContrasts } from "./contrasts.js";
import { MAX_PIPELINE_BYTES } from "./limits.js";
import { translate } from "./old-spellings/translate.js";
import { readTree, YamlSyntaxError } from "./syntax.js";
import { type Placed, buildValues } from "./values.js";

export interface PipelineDocument {
  /** Undefined if there are `problems`. */
  readonly value: unknown;
  /** Why the text cannot be read. */
  readonly problems: readonly Problem[];
  /** About a text that can be read: repeated keys and old spellings. Some are errors. */
  readonly remarks: readonly Problem[];
  /** The problem with its path as written, and the line and column of the deepest part of it that the file has. */
  readonly locate: (problem: Problem) => Problem;
}

export function parsePipeline(text: string): PipelineDocument {
  const refused = (found: Problem): PipelineDocument => ({
    value: undefined,
    problems: [found],
    remarks: [],
    locate: (same) => same,
  });
  if (text.length > MAX_PIPELINE_BYTES)
    return refused(problem([], `A pipeline may have at most ${formatBytes(MAX_PIPELINE_BYTES)}.`));
  const lines = new LineCounter();
  const at = (offset: number, found: Problem): Problem => {
    const { line, col } = lines.linePos(offset);
    return { ...found, line, column: col };
  };
  try {
    const repeats: Problem[] = [];
    const root = buildValues(readTree(text, lines.addNewLine), ({ path, first, again }) => {
      const message = `This key is repeated: it is also on line ${lines.linePos(first).line}. Keep one of them.`;
      repeats.push(at(again, problem(path, message)));
    });
    if (!root.entries) {
      const found = root.value === null ? "This file is empty" : "This file is no pipeline";
      throw new YamlSyntaxError(
        root.offset,
        `${found}. A pipeline has the keys \`datagrabber\`, \`markers\` and \`storage\`.`,
      );
    }
    listContrasts(root);
    const placed = (found: Problem): Problem => at(findOffset(root, found.path), found);
    const { problems, asWritten } = translate(root.value);
    return {
      value: root.value,
      problems: [],
      remarks: [...repeats, ...problems.map(placed)],
      locate: (found) => placed({ ...found, path: asWritten(found.path) }),
    };
  } catch (error) {
    if (!(error instanceof YamlSyntaxError)) throw error;
    return refused(at(error.offset, problem([], error.message)));
  }
}

function findOffset(root: Placed, path: readonly string[]): number {
  let place = root;
  for (const step of path) {
    const next = place.entries?.get(step) ?? place.items?.[Number(step)];
    // One value may stand where a list of them can.
    if (!next && step !== "0") break;
    place = next ?? place;
  }
  return place.offset;
}

/** "pipeline.yaml:12:5: markers[0].conn_methd: Unknown key ..." */
export function formatProblem(file: string, { path, message, line, column }: Problem): string {
  const place = path.map((step, i) => (/^\d+$/.test(step) ? `[${step}]` : i > 0 ? `.${step}` : step)).join("");
  return [line > 0 ? `${file}:${line}:${column}` : file, place, message].filter(Boolean).join(": ");
}
