import { templateFile } from "@fornix/regions/atlases";
import type { Call, DigestTemplateRequest, DigestTemplateResponse } from "@fornix/contracts";
import { required } from "@fornix/errors";
import { fileSource, readWhole, sha256 } from "@fornix/io/files";

export async function digestTemplate(
  { template }: DigestTemplateRequest,
  { signal }: Call,
): Promise<DigestTemplateResponse> {
  const { space, suffix, voxelSize } = required(template, "The template");
  const path = await templateFile(space, suffix, voxelSize, signal);
  const content = readWhole(fileSource(path));
  return { file: { path, sha256: sha256(content), size: content.length, template } };
}
