/** Sets what `participants.tsv` says beside each row. */
import { elementName } from "@fornix/contracts";
import { badInput, badRequest } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { parseParticipants, type Participants } from "@fornix/io/tables";
import { bareValue, entityOf, subjectKeyOf } from "./entities.js";
import { headerOf, type Table, valueOf } from "./table.js";

export const readParticipants = (file: string): Participants => parseParticipants(readWhole(fileSource(file)), file);

export interface Unmatched {
  /** Those that were exported with missing values, as `--element` names them. */
  readonly elements: string[];
  /** The rows of the participants' table that no exported row used. */
  readonly participants: string[];
}

/** A left join. `unmatched` is complete once all rows have been read. */
export function joinParticipants(
  table: Table,
  { file, columns, ids, lines }: Participants,
): { table: Table; unmatched: () => Unmatched } {
  const subjectKey = subjectKeyOf(table.keys);
  if (!subjectKey)
    throw badRequest(`Cannot join ${file}: none of the element keys (${table.keys.join(", ")}) is named subject.`);
  // A longitudinal study may list a participant once for each session.
  const sessionKey = table.keys.find((key) => entityOf(key) === "ses");
  const sessions = sessionKey ? columns.find(({ name }) => /^session[_ -]?id$/i.test(name)) : undefined;
  const facts = columns.filter((column) => column !== sessions);
  const idOf = (subject: string, session = ""): string =>
    JSON.stringify([bareValue("sub", subject), sessions && bareValue("ses", session)]);
  const nameOf = (row: number): string => [ids[row], ...(sessions ? [sessions.written[row]] : [])].join();

  const rowsById = new Map<string, number>();
  for (const [row, subject] of ids.entries()) {
    const id = idOf(subject, sessions?.written[row]);
    const earlier = rowsById.get(id);
    if (earlier !== undefined)
      throw badInput(`${file}, lines ${lines[earlier]} and ${lines[row]}: both are about ${nameOf(row)}. Keep one.`);
    rowsById.set(id, row);
  }

  const [used, strangers] = [new Set<number>(), new Set<string>()];
  // A region keeps its name whatever is joined.
  const taken = new Set(headerOf(table));
  const labels = facts.map(({ name, type }) => ({ name: taken.has(name) ? `participant_${name}` : name, type }));
  return {
    table: {
      ...table,
      labels: [...table.labels, ...labels],
      async *rows() {
        for await (const row of table.rows()) {
          const { element } = row;
          const found = rowsById.get(idOf(valueOf(element, subjectKey), sessionKey && valueOf(element, sessionKey)));
          if (found === undefined) strangers.add(elementName(element));
          else used.add(found);
          const told = facts.map(({ values }) => (found === undefined ? NaN : values[found]));
          yield { ...row, labels: [...row.labels, ...told] };
        }
        if (used.size > 0 || strangers.size === 0) return;
        throw badInput(
          `${file} matches no element: it has ids such as "${nameOf(0)}", and the elements are such as "${[...strangers][0]}". Spell them alike; only "sub-" may differ.`,
        );
      },
    },
    unmatched: () => ({
      elements: [...strangers],
      participants: ids.flatMap((_, row) => (used.has(row) ? [] : [nameOf(row)])),
    }),
  };
}
