import { type Element, elementName } from "@fornix/contracts";
import { listSome } from "@fornix/errors";

/** Gathers what an export has to tell. What holds for many elements is said once. */
export interface Notices {
  warn(message: string): void;
  about(element: Element, message: string): void;
  all(): string[];
}

export function createNotices(): Notices {
  const general = new Set<string>();
  const elements = new Map<string, Set<string>>();
  return {
    warn: (message) => void general.add(message),
    about: (element, message) =>
      void elements.set(message, (elements.get(message) ?? new Set<string>()).add(elementName(element))),
    all: () => [
      ...general,
      ...Array.from(elements, ([message, names]) => `${message}: ${listSome([...names].map((name) => `"${name}"`))}.`),
    ],
  };
}
