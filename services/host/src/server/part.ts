import type { FornixError } from "@fornix/errors";
import type { Served } from "@fornix/rpc";
import type { Telemetry } from "@fornix/rpc/telemetry";
import type { Option } from "commander";
import type { Wired } from "../wire.js";
import type { ServeFlags, Settings } from "./settings.js";

/** A process of `fornix serve`. Its certificate and key are in `topology.credentials.tls`. */
export interface Server<Flags = unknown> extends Settings {
  readonly flags: ServeFlags & Flags;
  readonly wired: Wired;
  readonly telemetry: Telemetry;
  /** What gRPC will serve. A part that starts before it may add to this. */
  readonly served: Served[];
  /** Aborted when the server is told to stop. */
  readonly draining: AbortSignal;
  readonly onDefect: (error: FornixError) => void;
}

export interface Started {
  /** Takes no more work, and settles when that in progress is over. All parts drain at once. */
  readonly drain?: () => Promise<void>;
  /** After draining, or when its time is up. The part that started last is closed first. */
  readonly close?: () => void | Promise<void>;
}

/** Something that a server does, with the flags that govern it. */
export interface Part<Flags = unknown> {
  readonly options?: () => Option[];
  start(server: Server<Flags>): Promise<Started | undefined>;
}
