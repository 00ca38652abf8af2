/** BIDS's `events.tsv`, or the spreadsheet that stands in for it. */
import { badInput, listSome, nearMatch } from "@fornix/errors";
import { faultAt, shortened, shown } from "./faults.js";
import { isNumber, isNumeric } from "./numbers.js";
import { parseTable, type TextTable } from "./table.js";
import { decodeNames } from "./text.js";

export interface EventRow {
  /** In seconds, as is `duration`. */
  readonly onset: number;
  readonly duration: number;
  readonly type: string;
  readonly modulation: number;
  /** In the file, from 1. */
  readonly line: number;
}

export interface Events {
  /** The rows that have a trial type, in order of onset. There is at least one. */
  readonly events: readonly EventRow[];
  readonly warnings: readonly string[];
}

const NEEDED = {
  onset: "each event's start in seconds",
  duration: "each event's length in seconds, or 0 for an instant",
  trial_type: "each event's condition",
};

/** The column of that name, also if it is spelt with a space or hyphen, or in camel case. */
function findColumn({ columns }: TextTable, name: string): string | undefined {
  const letters = (text: string): string => text.toLowerCase().replace(/[\s_.-]/g, "");
  return columns.find((each) => each.toLowerCase() === name) ?? columns.find((each) => letters(each) === letters(name));
}

function requireColumn(table: TextTable, name: keyof typeof NEEDED): string {
  const column = findColumn(table, name);
  if (column) return column;
  const near = nearMatch(name, table.columns);
  const found = near ? `though it has ${shown(near)}` : `only ${listSome(table.columns.map(shortened))}`;
  throw faultAt(
    table.file,
    table.headerLine,
    `the header has no column "${name}", ${found}. Give that name to the column with ${NEEDED[name]}.`,
  );
}

const isMissing = (cell: string): boolean => cell === "" || (isNumeric(cell) && !isNumber(cell));

export function parseEvents(bytes: Uint8Array, file: string): Events {
  const table = parseTable(bytes, file, decodeNames);
  const onsets = table.numbers(requireColumn(table, "onset"));
  const durations = table.numbers(requireColumn(table, "duration"));
  const types = table.texts(requireColumn(table, "trial_type"));
  const modulations = table.has("modulation") ? table.numbers("modulation") : undefined;
  const events = types.flatMap((type, row): EventRow[] => {
    if (isMissing(type)) return [];
    const [onset, duration, modulation, line] = [
      onsets[row],
      durations[row],
      modulations?.[row] ?? 1,
      table.lineOf(row),
    ];
    const fail = (problem: string, remedy: string): never => {
      throw faultAt(file, line, `this ${shown(type)} ${problem}. ${remedy}, or n/a as its trial_type to leave it out.`);
    };
    if (Number.isNaN(onset)) fail("has no onset", "Write it in seconds");
    if (!(duration >= 0))
      fail(
        duration < 0 ? `has the negative duration ${duration}` : "has no duration",
        "Write its length in seconds, 0 for an instant",
      );
    if (Number.isNaN(modulation)) fail("has no modulation", "Write 1 for the usual height");
    return [{ onset, duration, type: type.normalize(), modulation, line }];
  });
  if (events.length === 0) throw badInput(`${file} has no event with a trial_type. A model needs at least one.`);
  // Ties are broken by content, so that the order of the rows changes nothing.
  events.sort((a, b) => a.onset - b.onset || Number(a.type > b.type) - Number(a.type < b.type));
  return { events, warnings: [...doubtMissing(types), ...doubtSpellings(events)] };
}

/** NA is R's word for no value, but may be a condition's name. */
function doubtMissing(types: readonly string[]): string[] {
  const doubtful = types.find((type) => isMissing(type) && /^[a-z]+$/i.test(type));
  if (doubtful === undefined) return [];
  return [
    `Events whose trial_type is ${shown(doubtful)} are left out, like those with n/a. If it is a condition, rename it.`,
  ];
}

function doubtSpellings(events: readonly EventRow[]): string[] {
  const first = new Map<string, string>();
  return [...new Set(events.map(({ type }) => type))].sort().flatMap((type) => {
    const plain = type
      .normalize("NFKC")
      .toLowerCase()
      .replace(/[.,;]$/, "");
    const other = first.get(plain);
    if (other === undefined) first.set(plain, type);
    return other === undefined
      ? []
      : `The trial types ${shown(other)} and ${shown(type)} are modelled apart. If they are one condition, spell them alike.`;
  });
}
