import { badRequest, suggest } from "@fornix/errors";

/** The choice that a user wrote, in any letter case, and with `-` or `_`. */
export function parseChoice<T extends string>(written: string, choices: readonly T[], what: string): T {
  const found = choices.find((choice) => choice === written.toLowerCase().replaceAll("-", "_"));
  if (found) return found;
  throw badRequest(`There is no ${what} "${written}". ${suggest(written, choices)}`);
}
