import type { FornixError } from "@fornix/errors";
import type { Telemetry } from "@fornix/rpc/telemetry";
import type { Wired } from "../wire.js";
import type { ServeFlags, Settings } from "./settings.js";

/** A process of `fornix serve`. Its certificate and key are in `topology.credentials.tls`. */
export interface Server extends Settings {
  readonly flags: ServeFlags;
  readonly wired: Wired;
  readonly telemetry: Telemetry;
  /** Aborted when the server is told to stop. */
  readonly draining: AbortSignal;
  readonly announce: (line: string) => void;
  readonly onDefect: (error: FornixError) => void;
}

export interface Started {
  /** Takes no more work, and resolves when that in progress is over. All parts drain at once. */
  readonly drain?: () => Promise<void>;
  /** After draining, or when its time is up. The part that started last is closed first. */
  readonly close?: () => void | Promise<void>;
}

/** One of a server's listeners. */
export interface Part {
  start(server: Server): Promise<Started | undefined>;
}
