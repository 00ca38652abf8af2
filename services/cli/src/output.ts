/** Results go to standard output; progress, warnings and errors to standard error. */

export const EXIT = {
  ok: 0,
  /** Some element failed, and all others are stored. */
  failed: 1,
  /** Nothing was computed. */
  invalid: 2,
  interrupted: 130,
} as const;

/** A name from a user's file must not be able to steer the terminal. */
const printable = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, "\uFFFD");

/** Whether standard error has a line of JSON for each message and each step of progress, for a program to follow. */
export const hasJsonMessages = (): boolean => process.env.FORNIX_MESSAGES === "json";

export const sayJson = (value: object): void => void process.stderr.write(`${JSON.stringify(value)}\n`);
export const say = (line: string): void =>
  hasJsonMessages() ? sayJson({ message: printable(line) }) : void process.stderr.write(`${printable(line)}\n`);
export const warn = (message: string): void => say(`warning: ${message}`);
export const print = (line: string): void => void process.stdout.write(`${printable(line)}\n`);
export const printJson = (value: unknown): void => void process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);

export function printTable(rows: readonly (readonly string[])[]): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows)
    print(
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join("  ")
        .trimEnd(),
    );
}

/** "0.4 s", "12 min 5 s", "3 h 20 min". */
export function formatDuration(seconds: number): string {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  return whole < 3600
    ? `${Math.floor(whole / 60)} min ${whole % 60} s`
    : `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
}

export const EXIT_STATUS = `
Exit status:
  0  every selected element is stored
  1  some element failed, and all others are stored
  2  the command or the pipeline is invalid, and nothing was computed`;

/** Lists the elements and the rows of a participants' table that found no match. */
export function warnOfUnmatched(
  file: string | undefined,
  unmatched: { readonly elements: readonly string[]; readonly participants: readonly string[] } | undefined,
): void {
  const list = (heading: string, names: readonly string[] = []): void => {
    if (names.length > 0) say([`warning: ${heading} (${names.length}):`, ...names].join("\n  "));
  };
  list(`Not in ${file}, so exported with missing values`, unmatched?.elements);
  list(`In ${file}, but not in the export`, unmatched?.participants);
}
