import { nearMatch } from "@fornix/errors";
import type { Command } from "commander";

function listKnown(what: string, command: Command): string[] {
  const help = command.createHelp();
  if (what === "command") return help.visibleCommands(command).map((each) => each.name());
  const own = help.visibleOptions(command).flatMap(({ long }) => long?.slice(2) ?? []);
  return command.parent ? [...own, ...listKnown(what, command.parent)] : own;
}

/** Replaces commander's suggestions, which reach three edits and miss another letter case, in all subcommands too. */
export function suggestNearMatches(command: Command): void {
  command.showSuggestionAfterError(false).configureOutput({
    outputError(message, write) {
      const [, what, dashes = "", written] = /^error: unknown (command|option) '(--)?([^'=]*)/.exec(message) ?? [];
      const match = what && (what === "command" || dashes) && nearMatch(written, listKnown(what, command));
      write(match ? `${message}(Did you mean ${dashes}${match}?)\n` : message);
    },
  });
  command.commands.forEach(suggestNearMatches);
}
