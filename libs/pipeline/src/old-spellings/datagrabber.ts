/** Old spellings of data grabbers. */
import { IMAGE_TYPES } from "@fornix/components";
import { asList, type Editor, isMapping, type Mapping, OLD_TYPES, renameValues } from "./editor.js";

/** Data types that have become items of another. */
const NESTED = new Map<string, readonly [type: string, item: string]>([
  ["BOLD_confounds", ["BOLD", "confounds"]],
  ["BOLD_mask", ["BOLD", "mask"]],
  ["T1w_mask", ["T1w", "mask"]],
]);

const OLD_KINDS = {
  JuselessUKBVBM: "JuselessDataladUKBVBM",
  OasisVBMTesting: "OasisVBMTestingDataGrabber",
  OasisVBMTestingDatagrabber: "OasisVBMTestingDataGrabber",
  SPMAuditoryTestingDatagrabber: "SPMAuditoryTestingDataGrabber",
};

const isAomic = ({ kind }: Editor): boolean => kind.startsWith("DataladAOMIC");

export function translateGrabber(grabber: Editor): void {
  const { keys } = grabber;
  renameValues(grabber, "kind", OLD_KINDS);
  renameValues(grabber, "types", OLD_TYPES);
  dropNestedTypes(grabber);
  if (isMapping(keys.patterns)) translatePatterns(grabber.within("patterns")[0], keys);
  if (typeof keys.replacements === "string") {
    grabber.warn("replacements", `\`replacements: ${keys.replacements}\``, `\`replacements: [${keys.replacements}]\``);
    keys.replacements = [keys.replacements];
  }
  if (isAomic(grabber) && typeof keys.native_t1w === "boolean")
    grabber.replace("native_t1w", "space", keys.native_t1w ? "native" : "MNI152NLin2009cAsym");
  grabber.within("datagrabbers").forEach(translateGrabber);
}

function dropNestedTypes(grabber: Editor): void {
  const types = asList(grabber.keys.types);
  const parents = new Set<string>();
  for (const type of new Set(types)) {
    const [parent, item] = NESTED.get(type as string) ?? [];
    if (!parent) continue;
    parents.add(parent);
    grabber.warn("types", `\`${String(type)}\``, `\`${parent}.${item}\``, "It is no longer listed under `types`.");
  }
  const kept = types.filter((type) => !NESTED.has(type as string));
  if (parents.size > 0) grabber.keys.types = kept.length > 0 ? kept : [...parents];
}

function translatePatterns(patterns: Editor, grabber: Mapping): void {
  const { keys } = patterns;
  for (const [type, pattern] of Object.entries(keys)) {
    if (typeof pattern !== "string") continue;
    keys[type] = { pattern };
    patterns.warn(type, "A pattern alone", `\`${type}: {pattern: ...}\``);
  }
  for (const [old, current] of Object.entries(OLD_TYPES)) patterns.rename(old, current);
  nestItems(patterns);
  const confounds = isMapping(keys.BOLD) ? keys.BOLD.confounds : undefined;
  if (isMapping(confounds) && !("format" in confounds) && typeof grabber.confounds_format === "string") {
    confounds.format = grabber.confounds_format;
    patterns.warn("BOLD", "`confounds_format` alone", `\`BOLD.confounds.format: ${grabber.confounds_format}\``);
  }
  if (isMapping(keys.Warp)) {
    // A wrong guess cannot go unnoticed: the file's content is held against it.
    const { pattern } = keys.Warp;
    const warper = typeof pattern === "string" && /\.h(df)?5$/i.test(pattern) ? "ants" : "fsl";
    const added = "warper" in keys.Warp ? "" : `, with \`warper: ${warper}\``;
    keys.Warp = [{ warper, ...keys.Warp }];
    patterns.moved(["Warp", "0"], "Warp");
    patterns.warn("Warp", "A single `Warp`", `a list of one${added}`);
  }
}

function nestItems(patterns: Editor): void {
  const { keys } = patterns;
  const nested = new Set<string>();

  function nest(origin: string, type: string, item: string): void {
    const main = (keys[type] ??= {});
    nested.add(origin);
    if (!isMapping(main)) return;
    if (item in main) return patterns.refuse(origin, `\`${type}.${item}\` is given too. Remove \`${origin}\`.`);
    main[item] = keys[origin];
    patterns.moved([type, item], origin);
    patterns.warn(origin, `\`${origin}\``, `\`${type}.${item}\``);
  }

  for (const type of IMAGE_TYPES) {
    const main = patterns.within(type).at(0);
    const origin = main?.keys.mask_item;
    if (!main || typeof origin !== "string") continue;
    delete main.keys.mask_item;
    if (origin.endsWith("_mask") && Object.hasOwn(keys, origin)) {
      main.warn("mask_item", "`mask_item`", "`mask`, with the mask's own pattern under it");
      nest(origin, type, "mask");
    } else {
      main.refuse("mask_item", `There is no mask "${origin}" in \`patterns\`. Write \`mask: {pattern, space}\` here.`);
    }
  }
  for (const [origin, [type, item]] of NESTED) if (origin in keys && !nested.has(origin)) nest(origin, type, item);
  for (const origin of nested) delete keys[origin];
}

/** AOMIC's subjects once had no prefix. */
export function translateElements(top: Editor): void {
  const { elements } = top.keys;
  if (!top.within("datagrabber").some(isAomic) || !elements) return;
  const changed: string[] = [];
  const prefixed = (selector: unknown): unknown => {
    if (Array.isArray(selector)) return selector.map((value: unknown, i) => (i === 0 ? prefixed(value) : value));
    if (typeof selector !== "string" || !/^\d{4}(,|$)/.test(selector)) return selector;
    changed.push(selector.slice(0, 4));
    return `sub-${selector}`;
  };
  top.keys.elements = asList(elements).map(prefixed);
  if (changed.length > 0) top.warn("elements", `A subject such as \`${changed[0]}\``, `\`sub-${changed[0]}\``);
}
