import { badInput, formatBytes, tooLarge, type FornixError } from "@fornix/errors";

const MAX_SHOWN_CHARACTERS = 60;

export const faultAt = (file: string, line: number, problem: string): FornixError =>
  badInput(`${file}, line ${line}: ${problem}`);

export const shortened = (text: string): string =>
  text.length > MAX_SHOWN_CHARACTERS ? `${text.slice(0, MAX_SHOWN_CHARACTERS)}...` : text;

/** A piece of the file, fit to quote in a message. */
export const shown = (text: string): string => JSON.stringify(shortened(text));

/** The line, from 1, on which an offset into decoded text lies. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

export const pastLimit = (file: string, limit: number, what: string): FornixError =>
  tooLarge(`${file} has more than ${limit} ${what}, which is the limit. Check that it is the right file.`);

export function checkSize(bytes: Uint8Array, file: string, limit: number): void {
  if (bytes.length <= limit) return;
  throw tooLarge(
    `${file} is ${formatBytes(bytes.length)}; the limit for this kind of file is ${formatBytes(limit)}. ` +
      "Check that it is the right file.",
  );
}
