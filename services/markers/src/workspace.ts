import { type Call, type TraceRecorder, type Preprocessing, type Source } from "@fornix/contracts";
import { required } from "@fornix/errors";
import {
  type Image,
  receiveFile,
  type Resources,
  servedImage,
  type Workspace,
  workspaceBasics,
} from "@fornix/images/sources";

export interface MarkersWorkspace extends Workspace {
  /** Tells how much the markers hold, so that the buffers between steps leave room for it. */
  readonly hold: (bytes: number) => void;
}

/** An element as the preprocessing service gives it. Each header and mask is asked for once. */
export function openWorkspace(
  source: Source,
  preprocessing: Preprocessing,
  resources: Resources,
  recorder: TraceRecorder,
  call: Call,
): MarkersWorkspace {
  const images = new Map<string, Promise<Image>>();
  let held = 0;
  return {
    ...workspaceBasics(source, resources, recorder, call),
    hold: (bytes) => void (held = bytes),
    async storedHeader(file) {
      // Alone and without steps, any file can be opened as the main one of its type.
      const item = { ...required(file.item, "The file's item"), name: "" };
      const alone = { ...source, steps: [], files: [{ ...file, item }] };
      return (await servedImage(preprocessing, { source: alone, dataType: item.dataType }, recorder, call)).header;
    },
    serviceWith: () => preprocessing,
    readFile: (path) => receiveFile(preprocessing.readFile({ path }, call), recorder),
    image(dataType) {
      const image =
        images.get(dataType) ?? servedImage(preprocessing, { source, dataType }, recorder, call, () => held);
      images.set(dataType, image);
      return image;
    },
  };
}
