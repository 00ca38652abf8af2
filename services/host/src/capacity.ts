/** The cores and memory that a process may use. */
import { availableParallelism, totalmem } from "node:os";
import { badRequest } from "@fornix/errors";
import type { Capacity } from "@fornix/gateway";

export function parseSize(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([KMGT])(?:i?B)?$/i.exec(text) ?? [];
  if (!unit || Number(amount) === 0) throw badRequest("Write a size with its unit, such as 600M or 4G.");
  return Math.floor(Number(amount) * 1024 ** ("KMGT".indexOf(unit.toUpperCase()) + 1));
}

export interface CapacityFlags {
  readonly jobs?: number;
  readonly memory?: number;
}

export function capacityOf({ jobs, memory }: CapacityFlags): Capacity {
  // A control group's limit is absent, 0 or huge when there is none.
  const available = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return { jobs: jobs ?? availableParallelism(), memoryBytes: memory ?? Math.floor(available / 2) };
}
