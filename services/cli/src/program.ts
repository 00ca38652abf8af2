/** The command line. Each command declares its own flags. */
import { VERSION } from "@fornix/contracts";
import { Command } from "commander";
import { addAtlasCommand } from "./commands/atlas.js";
import { addBackEndCommand } from "./commands/back-end.js";
import { addCollectCommand } from "./commands/collect.js";
import { addDemoCommand } from "./commands/demo.js";
import { addExportCommand } from "./commands/export.js";
import { addFeaturesCommand } from "./commands/features.js";
import { addInitCommand } from "./commands/init.js";
import { addJobCommand } from "./commands/job.js";
import { addListElementsCommand } from "./commands/list-elements.js";
import { addProvenanceCommand } from "./commands/provenance.js";
import { addQueueCommand } from "./commands/queue.js";
import { addReportCommand } from "./commands/report.js";
import { addRerunCommand } from "./commands/rerun.js";
import { addResetCommand } from "./commands/reset.js";
import { addRunCommands } from "./commands/run.js";
import { addSchemaCommand } from "./commands/schema.js";
import { addServeCommand } from "./commands/serve.js";
import { addSetupCommand } from "./commands/setup.js";
import { addStatusCommand } from "./commands/status.js";
import { addVerifyCommand } from "./commands/verify.js";
import { addWtfCommand } from "./commands/wtf.js";
import { addAuthorityOptions } from "./options.js";
import { EXIT_STATUS } from "./output.js";
import { suggestNearMatches } from "./suggestions.js";

/** In the order of `--help`. */
const COMMANDS = [
  addDemoCommand,
  addInitCommand,
  addRunCommands,
  addListElementsCommand,
  addStatusCommand,
  addCollectCommand,
  addQueueCommand,
  addJobCommand,
  addResetCommand,
  addFeaturesCommand,
  addVerifyCommand,
  addExportCommand,
  addReportCommand,
  addProvenanceCommand,
  addRerunCommand,
  addAtlasCommand,
  addServeCommand,
  addBackEndCommand,
  addSchemaCommand,
  addSetupCommand,
  addWtfCommand,
];

export function createProgram(): Command {
  const program = new Command("fornix")
    .description("Turns preprocessed MRI into features for statistics and machine learning.")
    .version(VERSION)
    .exitOverride()
    .addHelpText("after", EXIT_STATUS);

  for (const add of COMMANDS) add(program);
  addAuthorityOptions(program);
  suggestNearMatches(program);
  return program;
}
