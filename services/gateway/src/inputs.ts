/** Tells what results are made from by content, so that a file may be touched, copied or moved. */
import {
  type Call,
  type DataFile,
  dataPaths,
  type Element,
  elementName,
  type FileContent,
  type FileDigest,
  itemName,
  type Trace,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import type { Input, RecordedFile, SharedFile } from "@fornix/provenance";
import type { ElementSource } from "./join.js";
import type { Plan, PlannedMarker, Services } from "./plan.js";

export interface Located {
  readonly files: DataFile[];
  /** The paths whose content has yet to be fetched. */
  readonly absent: readonly string[];
}

/** The element's files that these markers need. */
export function locate(
  element: Element,
  markers: readonly PlannedMarker[],
  { plan, resolve }: { readonly plan: Plan } & Pick<ElementSource, "resolve">,
  call: Call,
): Promise<Located> {
  const items = plan.items.filter((item) => markers.some((marker) => marker.items.includes(itemName(item))));
  return resolve(element, items, call);
}

const recordedFile = ({ path, size, sha256, annexKey }: FileContent): RecordedFile => ({
  path,
  size,
  ...(sha256 && { sha256 }),
  ...(annexKey && { annex_key: annexKey }),
});

const isSet = (value: unknown): boolean =>
  typeof value === "object" && value !== null ? Object.values(value).some(isSet) : Boolean(value);

/** All that is said of a file but where it lies. Empty fields are left out, so that a release may add some. */
function settingsOf(file: DataFile): Record<string, unknown> {
  const { item, ...rest } = { ...file, path: "", rightPath: "", version: "", sidecars: [], run: undefined };
  return Object.fromEntries(
    Object.entries({ ...item, dataType: "", name: "", ...rest }).filter(([, value]) => isSet(value)),
  );
}

/** By path. An unlocked file tells its key only while its content is absent, so this is asked before fetching. */
export async function annexKeys(
  { absent }: Located,
  { datagrabber }: Services,
  call: Call,
): Promise<Map<string, string>> {
  const { files } =
    absent.length > 0 ? await datagrabber.digestFiles({ paths: [...absent], known: [] }, call) : { files: [] };
  return new Map(files.flatMap(({ parts }) => parts.map(({ path, annexKey }) => [path, annexKey])));
}

export interface Known {
  /** Of what was just read, which spares reading it again. */
  readonly digests?: FileDigest[];
  readonly keys?: ReadonlyMap<string, string>;
}

export async function identify(
  files: readonly DataFile[],
  { digests: known = [], keys }: Known,
  { datagrabber }: Services,
  call: Call,
): Promise<Input[]> {
  const paths = [...new Set(files.flatMap((file) => [...dataPaths(file), ...file.sidecars]))];
  const identities = (await datagrabber.digestFiles({ paths, known }, call)).files;
  const partsOf = (path: string): RecordedFile[] =>
    identities[paths.indexOf(path)].parts.map((part) =>
      recordedFile({ ...part, annexKey: part.annexKey || (keys?.get(part.path) ?? "") }),
    );
  return files.map((file) => ({
    item: itemName(required(file.item, "The file's item")),
    ...(file.run && { run: elementName(file.run) }),
    files: dataPaths(file).flatMap(partsOf),
    sidecars: file.sidecars.flatMap(partsOf),
    settings: settingsOf(file),
  }));
}

/** What the services read besides the element's own files. */
export function sharedFiles({ inputs: read }: Trace, inputs: readonly Input[]): SharedFile[] {
  const own = new Set(inputs.flatMap(({ files, sidecars }) => [...files, ...sidecars].map(({ path }) => path)));
  return read
    .filter(({ path }) => !own.has(path))
    .map(({ path, size, sha256, template }) => ({
      path,
      size,
      sha256,
      ...(template && { template: { space: template.space, suffix: template.suffix, voxel_size: template.voxelSize } }),
    }));
}

/** The digest of the file that would now be read in its place. */
export async function digestNow(
  { path, template }: SharedFile,
  services: Services,
  call: Call,
): Promise<string | undefined> {
  if (!template)
    return (await services.datagrabber.digestFiles({ paths: [path], known: [] }, call)).files[0].parts[0].sha256;
  const { space, suffix, voxel_size: voxelSize } = template;
  return (await services.markers.digestTemplate({ template: { space, suffix, voxelSize } }, call)).file?.sha256;
}
