/** A job that works through a RIA store. */
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { exactly } from "@fornix/client";
import { fetchFiles, onJobBranch, resultsAt } from "@fornix/datalad";
import { useTicket } from "@fornix/datalad/pipelines";
import { counted } from "@fornix/errors";
import { CONFIG, elementsOf, type Job } from "@fornix/jobs";
import { loadPipeline } from "@fornix/pipeline";
import { elementFile } from "@fornix/provenance";
import { untilInterrupted } from "../interruption.js";
import { EXIT, print } from "../output.js";
import { printFeaturesAndFailures } from "../print-run.js";
import type { PipelineFlags } from "../submit.js";
import { record } from "./recorded.js";

/** A job pushes its branch even if some of its elements failed, so that `collect` can say why. */
export async function runInClone(job: Job, number: number, flags: PipelineFlags): Promise<void> {
  const ticket = await useTicket(job);
  const elements = elementsOf(job, number);
  const { workdir = tmpdir() } = loadPipeline(join(job.folder, CONFIG));
  const followed = await untilInterrupted("The job has pushed nothing.", (signal) =>
    onJobBranch(ticket, number, { ...resultsAt(join(workdir, ticket.store)), signal }, async (clone) => {
      const earlier = elements.map((element) => basename(elementFile(ticket.store, element)));
      await fetchFiles(earlier, clone);
      return record("run", { ...clone, selectors: exactly(elements).map(({ values }) => values) }, flags, workdir);
    }),
  );
  const { summary } = followed;
  process.exitCode = summary.failed > 0 ? EXIT.failed : EXIT.ok;
  print(`Stored ${summary.succeeded} of ${counted(elements.length, "element")}, on a branch in ${ticket.ria}.`);
  printFeaturesAndFailures(followed, "failed");
}
