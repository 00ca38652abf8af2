/** Tells the elements' warnings without repeating them for a whole cohort. */
import type { Notice, Outcome } from "@fornix/contracts";
import { counted } from "@fornix/errors";

export interface ElementWarnings {
  /** The lines to show now. */
  readonly add: (element: string, outcome: Pick<Outcome, "warnings" | "notices">) => string[];
  /** The lines to show when all elements have ended. */
  readonly closing: () => string[];
}

export function collectWarnings(): ElementWarnings {
  const repeats = new Map<string, number>();
  const topics = new Map<string, { element: string; worst: Notice; count: number }>();

  function addNotice(element: string, notice: Notice): string[] {
    const known = topics.get(notice.topic);
    const worse = !known || (notice.severity ?? 0) > (known.worst.severity ?? 0);
    topics.set(notice.topic, { ...(worse ? { element, worst: notice } : known), count: (known?.count ?? 0) + 1 });
    return known || notice.severity !== undefined ? [] : [`warning: ${notice.message}`];
  }

  function addWarning(element: string, warning: string): string[] {
    repeats.set(warning, (repeats.get(warning) ?? -1) + 1);
    return repeats.get(warning) === 0 ? [`warning: ${element}: ${warning}`] : [];
  }

  return {
    add: (element, { warnings, notices }) =>
      warnings.flatMap((warning) => {
        const notice = notices.find(({ message }) => message === warning);
        return notice ? addNotice(element, notice) : addWarning(element, warning);
      }),
    closing: () => [
      ...[...repeats].flatMap(([warning, count]) =>
        count > 0 ? [`warning: ${counted(count, "more element")}: ${warning}`] : [],
      ),
      ...[...topics.values()]
        .filter(({ worst }) => worst.severity !== undefined)
        .map(({ element, worst, count }) => {
          const among = count > 1 ? `, the worst of ${count} such elements` : "";
          return `warning: ${element}${among}: ${worst.message}`;
        }),
    ],
  };
}
