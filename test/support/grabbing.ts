/** The datagrabber service by itself, on trees of empty files. */
import { relative } from "node:path";
import { CheckRequest, elementName, itemName } from "@fornix/contracts";
import { createDatagrabber } from "@fornix/datagrabber";
import { anyPath } from "@fornix/io/files";
import { CALL } from "./embedded.js";
import { scratch, write } from "./study.js";

/** A new folder with these files, all empty. */
export function tree(paths) {
  const folder = scratch();
  for (const path of paths) write(folder, path, "");
  return folder;
}

/**
 * Checks a data grabber and lists its elements. Gives `errors` and `warnings` as text, `keys`, `offers`, `elements` and
 * `leftOut` by name, and `files(element, ...items)`: those items' files, with paths from `folder`. Nothing is held, so
 * nothing is ever cloned.
 */
export async function grab(folder, { kind, ...written }, guard = anyPath) {
  const service = createDatagrabber({ guard });
  const checked = await service.check(CheckRequest.create({ component: { kind, parameters: written }, folder }), CALL);
  const said = (wanted) =>
    checked.problems.filter(({ warning }) => warning === wanted).map((p) => `${p.path.join(".")}: ${p.message}`);
  const [errors, warnings, found, leftOut] = [said(false), said(true), [], {}];
  const datagrabber = { kind, parameters: checked.parameters };
  try {
    for await (const response of errors.length > 0 ? [] : service.listElements({ datagrabber }, CALL)) {
      found.push(...response.elements);
      warnings.push(...response.warnings);
      for (const { element, reason } of response.leftOut) leftOut[elementName(element)] = reason;
    }
  } catch (error) {
    if (error.kind === undefined) throw error;
    errors.push(error.message);
  }
  const offers = Object.fromEntries(checked.offers.map((item) => [itemName(item), item]));
  async function files(name, ...items) {
    const element = found.find((each) => elementName(each) === name);
    const response = await service.resolveElement({ datagrabber, element, items: items.map((i) => offers[i]) }, CALL);
    const near = (path) => relative(folder, path);
    return response.files.map((file) => ({
      ...file,
      path: near(file.path),
      rightPath: file.rightPath && near(file.rightPath),
      sidecars: file.sidecars.map(near),
    }));
  }
  return {
    errors: errors.join("\n"),
    warnings: warnings.join("\n"),
    parameters: checked.parameters,
    keys: checked.elementKeys,
    offers,
    elements: found.map(elementName),
    leftOut,
    files,
    paths: async (name, ...items) => (await files(name, ...items)).map(({ path }) => path),
  };
}
