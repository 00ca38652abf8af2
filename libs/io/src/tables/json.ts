import { isDeepStrictEqual } from "node:util";
import { badInput } from "@fornix/errors";
import { checkSize, faultAt, lineAt, pastLimit, shown } from "./faults.js";
import { MAX_DOCUMENT_BYTES, MAX_NESTING } from "./limits.js";
import { decodeText } from "./text.js";

const SPACE = /\s*/y;
const LITERAL = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const NOT_FINITE = /NaN|-?Infinity/y;

/**
 * JSON, with the bare NaN and Infinity that Python writes as null. A key given twice with different values is a fault.
 * JSON.parse can do neither, and often does not say where it failed.
 */
export function parseJson(bytes: Uint8Array, file: string): unknown {
  checkSize(bytes, file, MAX_DOCUMENT_BYTES);
  const text = decodeText(bytes, file);
  if (text.trim() === "") throw badInput(`${file} is empty, but should hold JSON.`);
  let at = 0;

  function take(pattern: RegExp): string | undefined {
    pattern.lastIndex = at;
    const token = pattern.exec(text)?.[0];
    at += token?.length ?? 0;
    return token;
  }

  function accept(mark: string): boolean {
    take(SPACE);
    if (text[at] !== mark) return false;
    at++;
    return true;
  }

  function fail(expected: string): never {
    const found = at < text.length ? shown(text.slice(at, at + 20).split("\n")[0]) : "the end of the file";
    throw faultAt(file, lineAt(text, at), `this is not valid JSON. Expected ${expected}, but found ${found}.`);
  }

  function restOfString(): string {
    let end = at;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    try {
      const string = JSON.parse(text.slice(at - 1, end + 1)) as string;
      at = end + 1;
      return string;
    } catch {
      return fail("text that ends with a quote on the same line, with no tab and with each backslash doubled");
    }
  }

  function restOfArray(depth: number): unknown[] {
    const items: unknown[] = [];
    if (accept("]")) return items;
    do items.push(value(depth));
    while (accept(","));
    return accept("]") ? items : fail('"," or "]"');
  }

  function restOfObject(depth: number): object {
    if (accept("}")) return {};
    const entries = new Map<string, unknown>();
    do {
      if (!accept('"')) fail("a key in straight double quotes");
      const keyAt = at;
      const key = restOfString();
      const item = accept(":") ? value(depth) : fail('":"');
      if (entries.has(key) && !isDeepStrictEqual(entries.get(key), item)) {
        throw faultAt(file, lineAt(text, keyAt), `the key ${shown(key)} is repeated with another value. Remove one.`);
      }
      entries.set(key, item);
    } while (accept(","));
    return accept("}") ? Object.fromEntries(entries) : fail('"," or "}"');
  }

  function value(depth: number): unknown {
    if (depth > MAX_NESTING) throw pastLimit(file, MAX_NESTING, "levels of nesting");
    if (accept('"')) return restOfString();
    if (accept("[")) return restOfArray(depth + 1);
    if (accept("{")) return restOfObject(depth + 1);
    if (take(NOT_FINITE)) return null;
    return JSON.parse(take(LITERAL) ?? fail("a value"));
  }

  const result = value(0);
  take(SPACE);
  return at === text.length ? result : fail("the end of the file");
}
