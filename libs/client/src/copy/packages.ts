/** The npm packages that an extension needs, as they lie on the disk. */
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import type { ExtensionSource } from "@fornix/extensions";

export interface Package {
  /** Where an import finds it. */
  readonly found: string;
  /** Where its files are, which is elsewhere after `npm link` or with pnpm. */
  readonly real: string;
}

function find(name: string, folder: string): string | undefined {
  const found = join(folder, "node_modules", name);
  if (existsSync(join(found, "package.json"))) return found;
  return dirname(folder) === folder ? undefined : find(name, dirname(folder));
}

function readDependencies(folder: string): string[] {
  const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as Record<string, object | undefined>;
  return Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies, ...manifest.peerDependencies });
}

/** With all that they depend on, but for fornix: an extension always gets the running copy. */
export function findPackages({ files, packages, python }: ExtensionSource): Package[] {
  // Python's packages stay where they are installed.
  if (python) return [];
  const all = new Map<string, Package>();
  function add(name: string, from: string): void {
    const found = name === "fornix" ? undefined : find(name, from);
    if (!found || all.has(found)) return;
    const real = realpathSync(found);
    all.set(found, { found, real });
    for (const dependency of readDependencies(real)) add(dependency, real);
  }
  for (const file of Object.keys(files)) for (const name of Object.keys(packages)) add(name, dirname(file));
  return [...all.values()];
}
