/**
 * Parses a contrast, such as `0.5*(face + house) - scrambled`. Nothing is evaluated as code.
 *
 *     sum     = product { ("+" | "-") product }
 *     product = factor { ("*" | "/") factor }
 *     factor  = ("+" | "-") factor | number | name | "(" sum ")"
 *
 * A name is letters, digits, `_` and `.`, unless that spells a number; or any text in backticks or quotes.
 */
import { badInput, type FornixError } from "@fornix/errors";

/** The weight of each name. One whose terms cancel is still there, with 0. */
export type ContrastWeights = ReadonlyMap<string, number>;

interface Token {
  readonly kind: "number" | "name" | "symbol";
  readonly text: string;
  /** Where it starts, from 0. */
  readonly at: number;
}

type Value = number | ContrastWeights;

const WORD = String.raw`[\p{L}\p{M}\p{N}_.]`;
const TOKEN = new RegExp(
  String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?!${WORD}))|(?<word>${WORD}+)|` +
    String.raw`(?<mark>[\x60"'])(?<quoted>(?:(?!\k<mark>).|\k<mark>{2})+)\k<mark>|\S`,
  "gsu",
);
const MAX_NESTING = 50;
const QUOTING = "Put a trial type that is a number, or has spaces or signs, in backticks: 2*`go left` - `1`.";

function tokenize(expression: string): Token[] {
  return [...expression.matchAll(TOKEN)].map(({ 0: text, index: at, groups = {} }): Token => {
    const { number, word, mark, quoted } = groups as Partial<Record<string, string>>;
    if (mark && quoted) return { kind: "name", text: quoted.replaceAll(mark + mark, mark), at };
    return { kind: number ? "number" : word ? "name" : "symbol", text: text.replace(/^[−–]$/, "-"), at };
  });
}

/** A trial type as a contrast must spell it. */
export function quoteTrialType(name: string): string {
  const [first] = tokenize(name);
  return first?.kind === "name" && first.text === name ? name : `\`${name.replaceAll("`", "``")}\``;
}

const scaled = (value: Value, factor: number): Value =>
  typeof value === "number" ? value * factor : new Map([...value].map(([name, weight]) => [name, weight * factor]));

/** Throws bad input that says what is wrong, and where. */
export function parseContrast(expression: string): ContrastWeights {
  const tokens = tokenize(expression.normalize());
  let next = 0;

  function unexpected(wanted: string): FornixError {
    const token = tokens.at(next);
    if (!token) return badInput(`It ends where ${wanted} should follow.`);
    if (token.kind === "symbol" && /[`"']/.test(token.text))
      return badInput(`The quote at character ${token.at + 1} is empty or never closed.`);
    const remedy = token.text === "," ? "Write a decimal point." : `Multiply with *. ${QUOTING}`;
    return badInput(`Expected ${wanted} at character ${token.at + 1}, but found "${token.text}". ${remedy}`);
  }

  function take(...symbols: string[]): string | undefined {
    const token = tokens.at(next);
    return token?.kind === "symbol" && symbols.includes(token.text) ? tokens[next++].text : undefined;
  }

  function sum(depth: number): Value {
    let value = product(depth);
    for (let sign; (sign = take("+", "-"));) value = add(value, scaled(product(depth), sign === "-" ? -1 : 1));
    return value;
  }

  function product(depth: number): Value {
    let value = factor(depth);
    for (let operator; (operator = take("*", "/"));) {
      const right = factor(depth);
      if (typeof right === "number") value = scaled(value, operator === "*" ? right : 1 / right);
      else if (typeof value === "number" && operator === "*") value = scaled(right, value);
      else throw badInput("A trial type can only be multiplied or divided by a number.");
    }
    return value;
  }

  function factor(depth: number): Value {
    if (depth > MAX_NESTING) throw badInput(`It is nested more than ${MAX_NESTING} deep.`);
    const sign = take("+", "-");
    if (sign) return scaled(factor(depth + 1), sign === "-" ? -1 : 1);
    if (take("(")) {
      const value = sum(depth + 1);
      if (!take(")")) throw unexpected('")"');
      return value;
    }
    const token = tokens.at(next);
    if (!token || token.kind === "symbol") throw unexpected("a trial type or a number");
    next++;
    return token.kind === "number" ? Number(token.text) : new Map([[token.text, 1]]);
  }

  const weights = sum(0);
  if (next < tokens.length) throw unexpected("+, -, * or /");
  if (typeof weights === "number") throw badInput(`It names no trial type. ${QUOTING}`);
  if (![...weights.values()].every(Number.isFinite))
    throw badInput("It divides by 0, or has a weight that is too large.");
  if (![...weights.values()].some((weight) => weight !== 0))
    throw badInput("All its weights are 0, so it tests nothing.");
  return weights;
}

function add(left: Value, right: Value): Value {
  if (typeof left === "number" && typeof right === "number") return left + right;
  if (typeof left === "number" || typeof right === "number")
    throw badInput(`It adds a number to a trial type. ${QUOTING}`);
  const weights = new Map(left);
  for (const [name, weight] of right) weights.set(name, (weights.get(name) ?? 0) + weight);
  return weights;
}
