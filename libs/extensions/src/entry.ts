import type { Role } from "./define.js";
import type { Origin } from "./error-origin.js";

/** One definition of an extension. */
export interface Entry {
  readonly role: Role;
  readonly definition: object;
  readonly origin: Origin;
}
