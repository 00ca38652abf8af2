import { homedir } from "node:os";
import { join, resolve } from "node:path";
import type { Download } from "./download.js";

export function cacheFolder(): string {
  const { FORNIX_CACHE, XDG_CACHE_HOME } = process.env;
  const usual = process.platform === "darwin" ? join(homedir(), "Library", "Caches") : join(homedir(), ".cache");
  return resolve(FORNIX_CACHE || join(XDG_CACHE_HOME || usual, "fornix"));
}

/** A copy of this folder is a mirror. */
const downloadsFolder = (): string => join(cacheFolder(), "downloads");

export const cachedPath = ({ path }: Download): string => join(downloadsFolder(), path);

/** Offline, only mirrors are asked. */
export const isOffline = (): boolean => !/^(0|false|no|off|)$/i.test(process.env.FORNIX_OFFLINE?.trim() ?? "");

/** The places of a file on the mirrors, which are addresses or folders. */
export function onMirrors(path: string): { addresses: string[]; files: string[] } {
  const mirrors = (process.env.FORNIX_MIRROR ?? "").split(",").flatMap((mirror) => mirror.trim() || []);
  const isAddress = (mirror: string): boolean => /^[a-z]+:\/\//i.test(mirror);
  return {
    addresses: mirrors.filter(isAddress).map((mirror) => `${mirror.replace(/\/+$/, "")}/${encodePath(path)}`),
    files: mirrors.filter((mirror) => !isAddress(mirror)).map((mirror) => resolve(mirror, path)),
  };
}

const encodePath = (path: string): string => path.split("/").map(encodeURIComponent).join("/");

/** The proxy for an address, by curl's variables. An entry of NO_PROXY covers its subdomains. */
export function proxyFor({ protocol, hostname, port }: URL): string | undefined {
  const setting = (name: string): string | undefined => process.env[name] || process.env[name.toUpperCase()];
  const exempt = (setting("no_proxy") ?? "").split(/[\s,]+/).some((entry) => {
    const domain = entry.toLowerCase().replace(/^\*?\./, "");
    const hosts = [hostname.replace(/^\[|\]$/g, ""), `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`];
    return entry === "*" || (domain !== "" && hosts.some((host) => `.${host}`.endsWith(`.${domain}`)));
  });
  const proxy = exempt ? undefined : setting(protocol === "https:" ? "https_proxy" : "http_proxy");
  return proxy && (proxy.includes("://") ? proxy : `http://${proxy}`);
}
