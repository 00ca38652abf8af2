import { asFornixError } from "@fornix/errors";
import type { Branch, BranchFailure, Source } from "./generated/fornix/v1/preprocessing.js";

/** The plain source of a branch's images: the shared steps, and then its own. */
export const onBranch = (shared: Source, { name, steps }: Branch): Source => ({
  ...shared,
  steps: [...shared.steps, ...steps],
  branch: { name, steps: steps.length },
});

/** An error as the failure of one branch. One that the caller can mend, as by a retry, ends the call and is thrown. */
export function branchFailure(branch: string, error: unknown): BranchFailure {
  const { kind, reason = "", message } = asFornixError(error);
  if (kind === "unavailable" || kind === "cancelled" || !["", "excluded"].includes(reason)) throw error;
  return { branch, reason: message, excluded: reason === "excluded" };
}
