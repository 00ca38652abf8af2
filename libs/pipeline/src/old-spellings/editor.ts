/** Changes one mapping of a pipeline, and keeps account of what was changed. */
import { problem } from "@fornix/components";
import type { Problem } from "@fornix/contracts";

export type Mapping = Record<string, unknown>;
type Path = readonly string[];

export const isMapping = (value: unknown): value is Mapping =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const asList = (value: unknown): unknown[] => (Array.isArray(value) ? value : [value]);

export interface EditLog {
  readonly problems: Problem[];
  /** From each new path, as JSON, to the one that the user wrote. */
  readonly moves: Map<string, Path>;
}

export interface Editor {
  readonly keys: Mapping;
  /** Empty if the mapping has none. */
  readonly kind: string;
  /** The mapping under a key, or each of a list of them. */
  within(key: string): Editor[];
  /** Says that what stands under `key` is an old spelling. */
  warn(key: string, old: string, current: string, note?: string): void;
  refuse(key: string, message: string): void;
  /** Notes that the value of `key` was written under `origin` of this mapping. */
  moved(key: Path, origin: string): void;
  rename(old: string, current: string, note?: string): void;
  /** Puts `key: value` in the place of the key `old`. */
  replace(old: string, key: string, value: string): void;
}

export function createEditor(keys: Mapping, path: Path, account: EditLog): Editor {
  /** Whether `old` has made way for `current`. */
  function exchange(old: string, current: string, value: unknown): boolean {
    const clash = Object.hasOwn(keys, current);
    delete keys[old];
    if (clash) {
      editor.refuse(old, `\`${old}\` is the old spelling of \`${current}\`, which is given too. Remove \`${old}\`.`);
    } else {
      keys[current] = value;
      editor.moved([current], old);
    }
    return !clash;
  }

  const editor: Editor = {
    keys,
    get kind() {
      return typeof keys.kind === "string" ? keys.kind : "";
    },
    within: (key) =>
      asList(keys[key]).flatMap((item, i) =>
        isMapping(item)
          ? [createEditor(item, [...path, key, ...(Array.isArray(keys[key]) ? [`${i}`] : [])], account)]
          : [],
      ),
    warn(key, old, current, note = "") {
      const message = `${old} is an old spelling, read as ${current}. ${note}`.trimEnd();
      account.problems.push(problem([...path, key], message, true));
    },
    refuse: (key, message) => void account.problems.push(problem([...path, key], message)),
    moved: (key, origin) => void account.moves.set(JSON.stringify([...path, ...key]), [...path, origin]),
    rename(old, current, note) {
      if (Object.hasOwn(keys, old) && exchange(old, current, keys[old]))
        editor.warn(old, `\`${old}\``, `\`${current}\``, note);
    },
    replace(old, key, value) {
      const written = `\`${old}: ${String(keys[old])}\``;
      if (exchange(old, key, value)) editor.warn(old, written, `\`${key}: ${value}\``);
    },
  };
  return editor;
}

/** Renames the value of a key, or each of its list of values. */
export function renameValues(editor: Editor, key: string, names: Readonly<Record<string, string>>): void {
  const renamed = (value: unknown): unknown => {
    if (typeof value !== "string" || !Object.hasOwn(names, value)) return value;
    editor.warn(key, `\`${value}\``, `\`${names[value]}\``);
    return names[value];
  };
  const given = editor.keys[key];
  if (given !== undefined) editor.keys[key] = Array.isArray(given) ? given.map(renamed) : renamed(given);
}

export const OLD_TYPES = { probseg_GM: "VBM_GM", probseg_WM: "VBM_WM", probseg_CSF: "VBM_CSF" };
