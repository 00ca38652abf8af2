import { asFornixError } from "@fornix/errors";
import type { Branch, BranchFailure, Source } from "./generated/fornix/v1/preprocessing.js";

/** The plain source of a branch's images: the shared steps, and then its own. */
export const onBranch = (shared: Source, { name, steps }: Branch): Source => ({
  ...shared,
  steps: [...shared.steps, ...steps],
  branch: { name, steps: steps.length },
});

/** Whether an error is one that the caller can mend, as by a retry, and so ends the call instead of one branch. */
export function endsCall(error: unknown): boolean {
  const { kind, reason } = asFornixError(error);
  return kind === "unavailable" || kind === "cancelled" || (reason !== undefined && reason !== "excluded");
}

/** An error as the failure of one branch. One that ends the call is thrown. */
export function branchFailure(branch: string, error: unknown): BranchFailure {
  if (endsCall(error)) throw error;
  const { reason, message } = asFornixError(error);
  return { branch, reason: message, excluded: reason === "excluded" };
}
