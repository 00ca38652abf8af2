#!/usr/bin/env node
import { asFornixError, codeOf } from "@fornix/errors";
import { CommanderError } from "commander";
import { EXIT, say } from "./output.js";
import { createProgram } from "./program.js";
import { traceCommands } from "./trace.js";

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on("error", (error) => process.exit(codeOf(error) === "EPIPE" ? EXIT.ok : EXIT.failed));

const program = createProgram();
const endTrace = traceCommands(program);
try {
  await program.parseAsync();
} catch (thrown) {
  if (thrown instanceof CommanderError) {
    process.exitCode = thrown.exitCode === 0 ? EXIT.ok : EXIT.invalid;
  } else {
    const error = asFornixError(thrown);
    say(`error: ${error.message}`);
    if (process.env.FORNIX_DEBUG) console.error(error.cause);
    process.exitCode ??= error.kind === "cancelled" ? EXIT.interrupted : EXIT.invalid;
  }
}
await endTrace();
