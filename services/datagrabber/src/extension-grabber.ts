/** Makes a data grabber of an extension's definition. */
import { resolve } from "node:path";
import { type DataItem, itemName } from "@fornix/contracts";
import { suggest } from "@fornix/errors";
import {
  BUILT_IN_TYPES,
  buildComponent,
  conform,
  itemsSchema,
  type Loaded,
  type Parameters,
  buildParameterSchema,
  pathFrom,
  withErrorOrigin,
} from "@fornix/extensions";
import * as z from "zod";
import { idOf } from "./elements.js";
import { exists, findDatadir } from "./folders.js";
import { defineGrabber, type Grabber } from "./grabber.js";
import { onlyPair, withSidecars } from "./hemispheres.js";
import { fileItem, onlyFile, type Sought, warpItem } from "./items.js";
import type { OwnType } from "./pattern-schema.js";

const text = z.string().min(1);
const warp = z.strictObject({ src: text, dst: text, warper: z.enum(["ants", "fsl"]) });
const image = z.strictObject({ space: text.optional(), prewarpSpace: text.optional() });
const paths = z.record(z.string(), z.union([text, z.strictObject({ left: text, right: text })]).optional());

export function createGrabber(grabber: Loaded<"data grabber">, types: readonly OwnType[]): Grabber {
  const { origin, elementKeys } = grabber;
  const datadir = text.describe("The folder of the study.");
  const schema = buildParameterSchema(
    grabber,
    {
      datadir: grabber.datadir ? datadir.default(pathFrom(origin, grabber.datadir)) : datadir,
    },
    ["kind"],
  );
  const element = z.strictObject(Object.fromEntries(elementKeys.map((key) => [key, text])));
  const known = [...BUILT_IN_TYPES.filter((name) => name !== "Warp"), ...types.map(({ name }) => name)];
  const copyOf = (parameters: Parameters): Parameters & { datadir: string } => structuredClone(parameters) as never;

  /** By the extension's name for each. */
  function itemsOf(parameters: Parameters): Map<string, DataItem> {
    const given = typeof grabber.items === "function" ? grabber.items(copyOf(parameters)) : grabber.items;
    const described = conform(itemsSchema, given, "items");
    const items = Object.entries(described).map(([key, description]): [string, DataItem] => {
      const [dataType, name = ""] = key.split(".");
      if (dataType === "Warp") return [key, warpItem(conform(warp, description, `items.${key}`))];
      if (!known.includes(dataType)) throw new Error(`Unknown data type "${dataType}". ${suggest(dataType, known)}`);
      const inherited = ["mask", "reference"].includes(name) ? described[dataType]?.space : undefined;
      const { space = inherited ?? "", prewarpSpace } = conform(image, description, `items.${key}`);
      return [key, fileItem(dataType, name, space, prewarpSpace)];
    });
    return new Map(items);
  }

  return defineGrabber<Parameters>({
    ...buildComponent(grabber, schema),

    async check(parameters, request, { guard }) {
      const { datadir, problems } = await findDatadir(parameters.datadir as string, request, guard);
      const offers = [...withErrorOrigin(origin, () => itemsOf({ ...parameters, datadir })).values()];
      return { problems, parameters: { ...parameters, datadir }, elementKeys: [...elementKeys], offers };
    },

    survey: (parameters, { folders }) =>
      withErrorOrigin(origin, async () => {
        const sought = folders.guard(parameters.datadir as string);
        const listed = (await grabber.elements(copyOf(parameters))) as Iterable<unknown> | undefined;
        if (typeof listed?.[Symbol.iterator] !== "function") throw new Error("`elements` must give an array.");
        const found = Array.from(
          listed,
          (each, i) => new Map(Object.entries(conform(element, each, `elements()[${i}]`))),
        );
        const ids = new Set<string>();
        for (const id of found.map((values) => idOf(elementKeys, values))) {
          if (ids.has(id)) throw new Error(`\`elements\` gives ${id} twice. Add a key that tells the two apart.`);
          ids.add(id);
        }
        return { keys: elementKeys, scans: [{ name: grabber.kind, sought, keys: elementKeys, found }], warnings: [] };
      }),

    locate: (parameters, values, wanted, { folders }) =>
      withErrorOrigin(origin, async () => {
        const folder = folders.guard(parameters.datadir as string);
        const [key, item] = [...itemsOf(parameters)].find(([, each]) => itemName(each) === itemName(wanted)) ?? [];
        if (!key || !item) return undefined;
        const given = conform(paths, await grabber.files(Object.fromEntries(values), copyOf(parameters)), "files()");
        const written = given[key];
        if (!written) throw new Error(`\`files\` gives no path for "${key}".`);
        const find = (path: string): Sought => {
          const sought = folders.guard(resolve(folder, path));
          return { sought, paths: exists(sought) ? [sought] : [] };
        };
        const found =
          typeof written === "string"
            ? onlyFile(item, find(written), "")
            : onlyPair(item, [{ left: find(written.left), right: find(written.right) }], "");
        return { item, ...withSidecars(found), columnNames: {} };
      }),
  });
}
