/** What compiling a pipeline has to do with extensions. A gateway never loads what a pipeline names. */
import { problem } from "@fornix/components";
import type { Pipeline, Problem, Registry, UsedExtension } from "@fornix/contracts";
import { fault, type Registered, checkRequirements } from "@fornix/extensions";
import type { RecordedExtension } from "@fornix/provenance";
import type { Report } from "./plan.js";

/** Puts a fault in an entry that an extension added down to that extension. */
export function reportingOwners({ owners }: Registered, report: Report): Report {
  return (at, found) => {
    const owner = at[0] === "register" ? owners[at[1]]?.[Number(at[2])] : undefined;
    if (owner) report([], problem([], fault(owner.origin, `\`${at[1]}\`: ${found.message}`).message, found.warning));
    else report(at, found);
  };
}

/** The extensions whose regions or transforms are in a plan. */
export async function findOwners(
  { regions, transforms }: Registry,
  { register, owners }: Registered,
): Promise<UsedExtension[]> {
  const entries = Object.entries<{ name?: string; space?: string; src?: string; dst?: string }[]>(register).flatMap(
    ([key, list]) =>
      // A mesh is named after its space.
      list.map((entry, i) => ({ name: entry.space, ...entry, owner: owners[key][i] })),
  );
  const used = entries.filter(
    ({ name, src, dst }) =>
      regions.some((each) => each.name === name) || transforms.some((each) => each.src === src && each.dst === dst),
  );
  return (await checkRequirements(used.flatMap(({ owner }) => owner ?? []))).extensions;
}

/** One record for each extension, with what all its components require. */
export function recordedExtensions(used: readonly UsedExtension[]): RecordedExtension[] {
  const records = new Map<string, RecordedExtension>();
  for (const { name, digest, files, packages, programs } of used) {
    const earlier = records.get(digest);
    records.set(digest, {
      name,
      digest,
      files: files.map(({ path, sha256, size }) => ({ path, sha256, size })),
      packages: { ...earlier?.packages, ...packages },
      programs: { ...earlier?.programs, ...Object.fromEntries(programs.map((each) => [each.name, each.version])) },
    });
  }
  return [...records.values()];
}

/** If a pipeline has `with` and names what the servers lack, that is most likely why. */
export function servedRemedy(modules: readonly string[], errors: readonly Problem[]): Problem[] {
  if (modules.length === 0 || !errors.some(({ unknownName }) => unknownName)) return [];
  const flags = modules.map((name) => `--with ${name}`).join(" ");
  const message =
    "A server runs only the extensions that its operator named, never a caller's. " +
    `If what is unknown comes from one of these, have every server started as \`fornix serve ${flags}\`.`;
  return [problem(["with"], message)];
}

/** A caller who has edited an extension may think that the servers run the new code. */
export function copyWarnings({ extensionDigests }: Pipeline, used: readonly UsedExtension[]): Problem[] {
  if (extensionDigests.length === 0) return [];
  const others = used.filter(({ codeDigest }) => codeDigest !== "" && !extensionDigests.includes(codeDigest));
  return [...new Set(others.map(({ name }) => name))].map((name) =>
    problem(["with"], `The server's extension "${name}" is used. Its code differs from that of these modules.`, true),
  );
}
