/** Refuses paths that no pod would see. A pod that wrote outside its volumes would seem to succeed, and lose its results. */
import { badRequest } from "@fornix/errors";
import { isWithin } from "@fornix/io/files";
import type { QueueSettings } from "../settings.js";
export function checkMounted({ kind, volumes }: QueueSettings, paths: readonly unknown[]): void {
  const isMounted = (path: unknown): boolean =>
    typeof path !== "string" || (volumes ?? []).some((volume) => isWithin(volume.path, path));
  const outside = kind === "Kubernetes" ? paths.filter((path) => !isMounted(path)) : [];
  if (outside.length > 0) throw badRequest(`Pods would not see ${outside.join(" and ")}. Add to \`queue.volumes\`.`);
}
