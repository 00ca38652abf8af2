/** How each element stands, as events tell it. */
import type { ElementJson } from "../src/web/shapes.js";
import { badge, button, type Content, durationOf, fill, h, liveTable, setEnabled } from "./parts.js";

const PAGE_ROWS = 50;
const REDRAW_INTERVAL_MS = 150;
/** What needs a look comes first. */
const STATES = ["failed", "working", "skipped", "pending", "stored", "ready"];

export interface Elements {
  readonly node: HTMLElement;
  readonly set: (element: ElementJson) => void;
  /** For when the run has ended: what was being worked on is pending again. */
  readonly markEnded: () => void;
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

function rowOf({ name, state, up_to_date, reason, excluded, warnings, seconds }: ElementJson): Content[] {
  const notes = [
    reason ?? (up_to_date && "Was up to date."),
    excluded && `Excluded from ${excluded.join(", ")}.`,
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
  return [
    h("strong", {}, name),
    badge(state),
    seconds !== null && !up_to_date && h("span", { className: "whole" }, durationOf(seconds)),
    notes.map((text) => text && h("p", {}, text)),
  ];
}

/** `onCounts` hears how many elements are in each state, whenever they are drawn. */
export function createElements(onCounts?: (count: (state: string) => number) => void): Elements {
  const known = new Map<string, ElementJson>();
  const table = liveTable("Elements", ["Element", "State", "Time", "Notes"]);
  const filter = h("input", {
    type: "search",
    ariaLabel: "Filter the elements",
    placeholder: "Filter by name or state",
  });
  const range = h("span", { className: "note" });
  let [page, pages, waiting] = [0, 1, false];
  const turn = (by: number) => (): void => ((page += by), draw());
  const [previous, next] = [button("Previous", turn(-1)), button("Next", turn(1))];
  const controls = h("div", { className: "controls" }, filter, range, previous, next);
  const node = h("section", { hidden: true }, h("h2", {}, "Elements"), controls, table.node);

  function draw(): void {
    waiting = false;
    const [all, wanted] = [[...known.values()], filter.value.trim().toLowerCase()];
    const shown = all
      .filter(({ name, state }) => state === wanted || name.toLowerCase().includes(wanted))
      .sort((a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state) || byName(a.name, b.name));
    pages = Math.max(Math.ceil(shown.length / PAGE_ROWS), 1);
    page = Math.min(Math.max(page, 0), pages - 1);
    const rows = shown.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
    table.show(rows.map(rowOf));
    fill(
      range,
      rows.length > 0 ? `${page * PAGE_ROWS + 1} to ${page * PAGE_ROWS + rows.length} of ${shown.length}` : "None",
    );
    previous.hidden = next.hidden = pages === 1;
    setEnabled(previous, page > 0);
    setEnabled(next, page < pages - 1);
    node.hidden = all.length === 0;
    onCounts?.((state) => all.filter((element) => element.state === state).length);
  }
  filter.oninput = () => ((page = 0), draw());

  return {
    node,
    set(element) {
      known.set(JSON.stringify(element.element), element);
      if (!waiting) setTimeout(draw, REDRAW_INTERVAL_MS);
      waiting = true;
    },
    markEnded() {
      for (const [id, element] of known)
        if (element.state === "working") known.set(id, { ...element, state: "pending" });
      draw();
    },
  };
}
