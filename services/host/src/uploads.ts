/** Markers on files that the caller sends. They are kept in a folder of their own, and read like any study's. */
import { appendFile, mkdtemp, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import {
  type Call,
  type ComputeRequest,
  type ComputeUploadRequest,
  DataFile,
  itemName,
  type Markers,
  MarkersServiceDefinition,
  type Region,
  RegionKind,
  Registry,
  type Service,
  Source,
  type UploadServiceDefinition,
  type UploadTask,
} from "@fornix/contracts";
import { badRequest, excluded, required } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import { defineMaps, defineParcellation } from "@fornix/regions";
import { type Admission, callMethod, createService } from "@fornix/rpc";

/** Between a server's own threads only. Its requests name the folder to trust, so it is never served. */
export const UPLOADED = { ...MarkersServiceDefinition, name: "Uploaded" } as const;

const MAX_FILES = 64;
const ORDER = "Send the task first, then each file followed by its content.";

const lacksRight = ({ item, rightPath }: DataFile): boolean => item?.hemispheres === true && rightPath === undefined;

async function receive(
  requests: AsyncIterable<ComputeUploadRequest>,
  folder: string,
  call: Call,
): Promise<ComputeRequest> {
  let task: UploadTask | undefined;
  const files: DataFile[] = [];
  const paths: string[] = [];
  const stored = (writing: Promise<void>, path: string): Promise<void> =>
    writing.catch((error: unknown) => Promise.reject(fileError("write", path, error)));
  for await (const { part } of requests) {
    const last = paths.at(-1);
    if (part?.$case === "task" && !task) task = part.task;
    else if (part?.$case === "content" && last) await stored(appendFile(last, part.content), last);
    else if (part?.$case === "file" && task) {
      const { name } = part.file;
      const item = required(part.file.item, `The item of the file "${name}"`);
      const path = join(folder, name);
      if (!/^[^./\\\0][^/\\\0]*$/.test(name))
        throw badRequest(`"${name}" is no file name. Write one without a folder.`);
      const earlier = files.find((file) => file.item && itemName(file.item) === itemName(item));
      if (paths.includes(path) || (earlier && !lacksRight(earlier)))
        throw badRequest(`Two files are called "${name}" or are sent as ${itemName(item)}.`);
      if (paths.length >= MAX_FILES) throw badRequest(`One call may send ${MAX_FILES} files at most.`);
      await stored(writeFile(path, ""), path);
      paths.push(path);
      if (earlier) earlier.rightPath = path;
      else files.push(DataFile.create({ item, path, version: basename(folder) }));
    } else throw badRequest(ORDER);
  }
  call.signal.throwIfAborted();
  if (!task || files.length === 0) throw badRequest(ORDER);
  const half = files.find(lacksRight);
  if (half)
    throw badRequest(`"${basename(half.path)}" is a left hemisphere. Send the right one after it, as the same item.`);
  const { markers, steps, registry } = task;
  return { markers, source: { ...Source.create({ element: {} }), files, steps, registry } };
}

/** `queue` bounds how many uploads are on the disk. */
export function createUploads(uploaded: Markers, queue: Admission, scratch: string): Service<UploadServiceDefinition> {
  return {
    async *computeUpload(requests, call) {
      const leave = await queue.enter(0, { signal: call.signal });
      let folder: string | undefined;
      try {
        folder = await mkdtemp(join(scratch, "fornix-upload-"));
        for await (const { part } of uploaded.compute(await receive(requests, folder, call), call)) {
          if (part?.$case === "failure") throw excluded(part.failure.reason);
          yield { part };
        }
      } finally {
        leave();
        if (folder) await rm(folder, { recursive: true, force: true });
      }
    },
  };
}

/** With labels, it is also checked that they cover the image's parcels. */
async function defined(region: Region): Promise<Region> {
  if (region.kind !== RegionKind.PARCELLATION && region.kind !== RegionKind.MAPS) return region;
  required(region.files.at(0), `The file of the region "${region.name}"`);
  const { labels } = region;
  // A pair's values are not its files' keys, but count its parcels.
  const names = labels.toSorted((a, b) => a.value - b.value).map(({ name }) => name);
  const file = region.hemispheres ? { kind: "names" as const, names } : { kind: "values" as const, labels };
  const given = labels.length > 0 ? { ...file, origin: `"${region.name}"` } : undefined;
  return (await (region.kind === RegionKind.MAPS ? defineMaps : defineParcellation)(region, given)).region;
}

/** On a worker thread. `markersIn` makes markers that read from one folder and from no other. */
export const uploadedMarkers = (markersIn: (folder: string, request: ComputeRequest) => Markers): Markers =>
  createService(UPLOADED, async function* ({ method, request, call }) {
    const source = required((request as ComputeRequest).source, "The source");
    const regions = [];
    for (const region of source.registry?.regions ?? []) regions.push(await defined(region));
    const registry = { ...(source.registry ?? Registry.create()), regions };
    const whole = { ...(request as ComputeRequest), source: { ...source, registry } };
    // The folder is this call's own, whatever the caller's roots are.
    yield* callMethod(markersIn(dirname(source.files[0].path), whole), method, whole, { ...call, caller: undefined });
  });
