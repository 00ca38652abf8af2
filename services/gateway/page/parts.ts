/** Small parts of several views. Like the report's, they are built from nodes, so that users' names stay text. */
import { type Content, fill, h, scrolling } from "@fornix/results/dom";

export { type Content, counted, fill, folded, h, note } from "@fornix/results/dom";

export const button = (label: string, onclick: () => void, className = ""): HTMLButtonElement =>
  h("button", { type: "button", className, onclick }, label);

/** A button that is really disabled would lose the keyboard's focus. */
export const setEnabled = (control: HTMLElement, enabled: boolean): void => void (control.ariaDisabled = `${!enabled}`);

export const heading = (...content: Content[]): HTMLElement => h("h1", { tabIndex: -1 }, content);

export const badge = (state: string): HTMLElement =>
  h("span", { className: `badge ${state}` }, state.charAt(0).toUpperCase() + state.slice(1));

export function field(label: string, control: HTMLElement, hint?: string): HTMLElement {
  control.id = label.toLowerCase().replace(/\W+/g, "-");
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h(
    "div",
    { className: "field" },
    h("label", { htmlFor: control.id }, label),
    control,
    hint && h("p", { className: "note", id: `${control.id}-hint` }, hint),
  );
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export interface Notice {
  readonly node: HTMLElement;
  readonly say: (text?: string, className?: string) => void;
  /** Says `text` while the work goes on, and its error if it has one. It takes one work at a time. */
  readonly during: (text: string, work: () => Promise<unknown>) => void;
}

/** A line that screen readers read out when it changes. */
export function createNotice(): Notice {
  const node = h("div", { role: "status" });
  const say = (text = "", className = "note"): void => fill(node, text && h("p", { className }, text));
  let busy = false;
  function during(text: string, work: () => Promise<unknown>): void {
    if (busy) return;
    busy = true;
    say(text);
    const stopped = (error: unknown): boolean => error instanceof DOMException && error.name === "AbortError";
    void work()
      .then(
        () => node.textContent === text && say(),
        (error: unknown) => (stopped(error) ? say() : say(messageOf(error), "fault")),
      )
      .finally(() => (busy = false));
  }
  return { node, say, during };
}

/** A table whose rows can be replaced while the focus stays. On a narrow screen each row becomes a card. */
export function liveTable(
  label: string,
  head: readonly string[],
): { node: HTMLElement; show(rows: Content[][]): void } {
  const body = h("tbody");
  const names = head.map((name) => h("th", { scope: "col" }, name));
  const node = scrolling(label, h("table", { className: "cards" }, h("thead", {}, h("tr", {}, names)), body));
  function cell(content: Content, column: number): HTMLElement {
    const made = h("td", {}, content);
    made.dataset.label = head[column];
    return made;
  }
  function show(rows: Content[][]): void {
    const focused = body.contains(document.activeElement) ? document.activeElement?.id : undefined;
    fill(
      body,
      rows.map((row) => h("tr", {}, row.map(cell))),
    );
    if (focused) document.getElementById(focused)?.focus();
  }
  return { node, show };
}

export const timeOf = (iso: string): string =>
  new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });

export function durationOf(seconds: number): string {
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
