/** The transforms of a plan: those under `register.transforms`, and the built-in ones that its routes take. */
import { resolve } from "node:path";
import { substituteWarning } from "@fornix/regions/atlases";
import { problem } from "@fornix/components";
import type { Pipeline, Transform, TransformFile } from "@fornix/contracts";
import { asFornixError, badInput, formatBytes, inContext } from "@fornix/errors";
import { sha256 } from "@fornix/io/files";
import type { Register } from "@fornix/pipeline";
import { inSharedMemory, isLarge } from "@fornix/images/sources";
import { openTransform } from "@fornix/images/transforms";
import { mapTransformFiles } from "@fornix/rpc";
import { type Capacity, shareOut } from "./capacity.js";
import type { Events } from "./events.js";
import type { Report } from "./plan.js";
import type { Study } from "./study.js";

export async function registeredTransforms(
  register: Register,
  pipeline: Pipeline,
  report: Report,
): Promise<Transform[]> {
  const transforms: Transform[] = [];
  for (const [i, { src, dst, path }] of register.transforms.entries()) {
    const refuse = (key: string, message: string): void =>
      report(["register", "transforms", i], problem([key], message));
    if (src === dst && path) refuse("dst", `A transform links two spaces, but both are ${src}.`);
    if (transforms.some((other) => other.src === src && other.dst === dst)) {
      refuse("dst", `There are two transforms from ${src} to ${dst}. Keep one.`);
    }
    try {
      const file = path === undefined ? undefined : await checkedFile(path, pipeline);
      transforms.push({ src, dst, how: file ? { $case: "file", file } : { $case: "identity", identity: true } });
    } catch (error) {
      refuse("path", asFornixError(error).message);
    }
  }
  return transforms;
}

async function checkedFile(name: string, { files, folder }: Pipeline): Promise<TransformFile> {
  const content = files.find((file) => file.name === name)?.content;
  if (!content) {
    throw badInput(`There is no file "${name}" (${resolve(folder, name)}). Paths start from the pipeline's folder.`);
  }
  const { warper, read } = await openTransform(name, content);
  // A large field takes seconds to read, and is not read at all if what it warps is cached.
  if (!isLarge(content)) await read();
  return { name, warper, sha256: sha256(content), content };
}

/** A transform that cannot be had is a problem of each marker as a whole. This reports it at the first alone. */
export function oncePerTransform(report: Report): Report {
  const said = new Set<string>();
  return (at, found) => {
    if (found.path.length > 0 || !said.has(found.message)) report(at, found);
    said.add(found.message);
  };
}

export function warnOfSubstitutes(transforms: readonly Transform[], report: Report): void {
  for (const { src, dst, how } of transforms) {
    const warning = how?.$case === "builtIn" && substituteWarning(src, dst, how.builtIn.path);
    if (warning) report([], problem([], warning, true));
  }
}

/** One for each pair of spaces, ready to be sent with every element. */
export function forRequests(transforms: readonly Transform[]): Transform[] {
  const byPair = new Map(transforms.map((each) => [JSON.stringify([each.src, each.dst]), each]));
  const registry = { regions: [], transforms: [...byPair.values()] };
  return mapTransformFiles(registry, ({ content }) => inSharedMemory(content)).transforms;
}

/** Large registered files stay in memory throughout, once for all elements. `use` gets the capacity that they leave. */
export async function* besideTransforms({ plan }: Study, capacity: Capacity, use: (left: Capacity) => Events): Events {
  const contents = plan.registry.transforms.flatMap(({ how }) => (how?.$case === "file" ? [how.file.content] : []));
  const bytes = [...new Set(contents)].filter(isLarge).reduce((sum, { length }) => sum + length, 0);
  // With `slots`, other processes do the work.
  if (bytes === 0 || capacity.slots) return yield* use(capacity);
  const left = { ...capacity, memoryBytes: Math.max(0, capacity.memoryBytes - bytes) };
  try {
    shareOut(left);
  } catch (error) {
    throw inContext(`The registered transforms take ${formatBytes(bytes)}. Beside them`, error);
  }
  const summary = yield* use(left);
  return summary.memoryBytes ? { ...summary, memoryBytes: summary.memoryBytes + bytes } : summary;
}

/** By content, with no path of the user's. */
export function describeTransform({ src, dst, how }: Transform): Record<string, unknown> {
  if (how?.$case === "file") return { src, dst, sha256: how.file.sha256 };
  if (how?.$case !== "builtIn") return { src, dst, identity: true };
  const [algorithm, digest] = how.builtIn.digest.split(":");
  return { src, dst, built_in: how.builtIn.path, [algorithm]: digest };
}
