/** From YAML's tree to plain values, with aliases and merges written out, and the place of each value in the text. */
import { formatBytes } from "@fornix/errors";
import { type Alias, type Document, isAlias, isMap, isScalar, type ParsedNode, type Scalar, visit } from "yaml";
import type { YAMLMap } from "yaml";
import { MAX_ENTRIES, MAX_PIPELINE_BYTES, MAX_PIPELINE_NESTING } from "./limits.js";
import { YamlSyntaxError, tooDeep, tooManyEntries } from "./syntax.js";

export interface Placed {
  /** It shares no object with any other. */
  readonly value: unknown;
  /** Of the value, or of its key if it has one. */
  readonly offset: number;
  readonly entries?: ReadonlyMap<string, Placed>;
  readonly items?: readonly Placed[];
}

export interface RepeatedKey {
  readonly path: readonly string[];
  readonly first: number;
  readonly again: number;
}

export function buildValues(document: Document.Parsed, onRepeat: (repeated: RepeatedKey) => void): Placed {
  const targets = resolveAliases(document);
  let [size, count] = [0, 0];

  function convert(node: ParsedNode | null, path: readonly string[], offset: number, depth: number): Placed {
    if (depth > MAX_PIPELINE_NESTING) throw tooDeep(offset);
    if (!isAlias(node) && count++ > MAX_ENTRIES) throw tooManyEntries(offset);
    size += isScalar(node) ? Math.max(1, node.source.length) : 2;
    if (size > MAX_PIPELINE_BYTES) {
      const most = formatBytes(MAX_PIPELINE_BYTES);
      throw new YamlSyntaxError(offset, `A pipeline may hold at most ${most} once its aliases are written out.`);
    }
    if (node === null) return { value: null, offset };
    if (isAlias(node)) return convert(targets.get(node) ?? null, path, offset, depth);
    if (isScalar(node)) return { value: scalarValue(node, path), offset };
    if (isMap(node)) {
      const entries = entriesOf(node, path, depth + 1);
      return { value: Object.fromEntries([...entries].map(([key, { value }]) => [key, value])), offset, entries };
    }
    const items = node.items.map((item, i) => convert(item, [...path, String(i)], item.range[0], depth + 1));
    return { value: items.map(({ value }) => value), offset, items };
  }

  function entriesOf(map: YAMLMap.Parsed, path: readonly string[], depth: number): Map<string, Placed> {
    const own = new Map<string, Placed>();
    const merged: Placed[] = [];
    for (const pair of map.items) {
      const [key, offset] = [isAlias(pair.key) ? targets.get(pair.key) : pair.key, pair.key.range[0]];
      if (!isScalar(key))
        throw new YamlSyntaxError(offset, "A key must be plain text. Text that starts with { needs quotes.");
      size += key.source.length;
      if (key.source === "<<" && key.type === "PLAIN") {
        const given = convert(pair.value, path, offset, depth);
        const sources = given.items ?? [given];
        if (sources.some(({ entries }) => !entries)) throw new YamlSyntaxError(offset, "`<<` can merge only mappings.");
        for (const source of sources) merged.push(source);
        continue;
      }
      const first = own.get(key.source)?.offset;
      if (first !== undefined) onRepeat({ path: [...path, key.source], first, again: offset });
      else own.set(key.source, convert(pair.value, [...path, key.source], offset, depth));
    }
    for (const { entries = [] } of merged) for (const [key, entry] of entries) if (!own.has(key)) own.set(key, entry);
    return own;
  }

  return convert(document.contents, [], document.contents?.range[0] ?? 0, 0);
}

/** An alias means the last anchor of its name before it. */
function resolveAliases(document: Document.Parsed): Map<Alias, ParsedNode> {
  const anchors = new Map<string, ParsedNode>();
  const targets = new Map<Alias, ParsedNode>();
  visit(document, {
    Node(_, node, ancestors) {
      if (!isAlias(node)) {
        if (node.anchor) anchors.set(node.anchor, node as ParsedNode);
        return;
      }
      const [target, offset, name] = [anchors.get(node.source), node.range?.[0] ?? 0, node.source.slice(0, 80)];
      if (!target)
        throw new YamlSyntaxError(
          offset,
          `*${name} has no anchor &${name} above it. Text that starts with * needs quotes.`,
        );
      if (ancestors.includes(target))
        throw new YamlSyntaxError(offset, `The alias *${name} stands inside its own anchor.`);
      targets.set(node, target);
    },
  });
  return targets;
}

/** Ids and labels are text, even where YAML sees something else: 010 is not 10. */
function scalarValue({ value, source }: Scalar.Parsed, path: readonly string[]): unknown {
  const [top] = path;
  const isLabel = top === "register" && path[3] === "labels";
  if (value === null)
    return source !== "" && (isLabel ? path.length > 4 : top === "elements" && path[1]) ? source : null;
  if (top === "elements" || isLabel || (top === "markers" && path.length === 3 && path[2] === "name")) return source;
  // A data grabber's numbers are ids of sessions and runs.
  if (typeof value === "number") return top === "datagrabber" && String(value) !== source ? source : value;
  return typeof value === "string" || typeof value === "boolean" ? value : source;
}
