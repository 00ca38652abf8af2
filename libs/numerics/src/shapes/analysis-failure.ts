/** One surface has no meaningful answer; the others may. The message is a clause that says why. */
export class AnalysisFailure extends Error {
  override readonly name = "AnalysisFailure";
}
