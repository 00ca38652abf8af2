export * from "./generated/fornix/v1/capacity.js";
export * from "./generated/fornix/v1/component.js";
export * from "./generated/fornix/v1/data.js";
export * from "./generated/fornix/v1/datagrabber.js";
export * from "./generated/fornix/v1/gateway.js";
export * from "./generated/fornix/v1/markers.js";
export * from "./generated/fornix/v1/preprocessing.js";
export * from "./generated/fornix/v1/provenance.js";
export * from "./generated/fornix/v1/region.js";
export * from "./generated/fornix/v1/result.js";
export * from "./generated/fornix/v1/storage.js";
export * from "./generated/fornix/v1/upload.js";
export * from "./branches.js";
export * from "./bytes.js";
export * from "./trace-recorder.js";
export * from "./names.js";
export * from "./results.js";
export * from "./service.js";
export * from "./version.js";

/** All contracts as a `FileDescriptorSet`. Only servers need it. */
export const loadDescriptors = async (): Promise<Uint8Array> =>
  Buffer.from((await import("./generated/descriptors.js")).default, "base64");
