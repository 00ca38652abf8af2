import { chmod, chown, stat } from "node:fs/promises";

/**
 * Gives `to` the owner, group and mode of `from`, if that exists, as far as this user may: only root can give a file
 * away, but anyone can give it a group of their own.
 */
export async function copyPermissions(from: string, to: string): Promise<void> {
  const stats = await stat(from).catch(() => undefined);
  if (!stats?.isFile()) return;
  await chown(to, stats.uid, stats.gid)
    .catch(() => chown(to, -1, stats.gid))
    .catch(() => undefined);
  await chmod(to, stats.mode).catch(() => undefined);
}
