/** Every element's outcome and measures, and the exclusion list. */
import { type ElementRow, type Measure, type Measured, MEASURES } from "../src/report/model.js";
import { type Content, counted, downloadButton, fill, folded, h, note, scrolling } from "./dom.js";
import { isFlagged, MEASURE_LABELS, outcomeOf, reasonsOf, shown } from "./measures.js";

const PAGE_ROWS = 50;

interface Column {
  readonly label: string;
  readonly numeric: boolean;
  readonly key: (row: ElementRow) => string | number | undefined;
}

export const measuresIn = (rows: readonly Measured[]): Measure[] =>
  MEASURES.filter((measure) => rows.some(({ measures }) => measures[measure] !== undefined));

const COLLATOR = new Intl.Collator("en", { numeric: true });

/** What has no value comes last, in either direction. */
function compareBy({ key }: Column, direction: number): (a: ElementRow, b: ElementRow) => number {
  return (a, b) => {
    const [x, y] = [key(a), key(b)];
    if (x === undefined || y === undefined) return Number(x === undefined) - Number(y === undefined);
    return direction * (typeof x === "number" ? x - Number(y) : COLLATOR.compare(x, String(y)));
  };
}

/** Of the rows on one branch. */
export function elementsTable(all: readonly ElementRow[], branch: string): Content {
  const rows = all.filter((row) => row.branch === branch);
  const joined = rows.some(({ runs }) => runs);
  const file = branch ? `exclude-${branch}.txt` : "exclude.txt";
  const measures = measuresIn(rows);
  const columns: Column[] = [
    { label: "Element", numeric: false, key: ({ name }) => name },
    { label: "Outcome", numeric: false, key: outcomeOf },
    ...(joined ? [{ label: "Runs used", numeric: true, key: ({ runs }: ElementRow) => runs?.used }] : []),
    ...measures.map((measure) => ({
      label: MEASURE_LABELS[measure].label,
      numeric: true,
      key: (row: ElementRow) => row.measures[measure],
    })),
  ];
  const excluded = new Set(rows.filter((row) => row.hasResults && isFlagged(row)));
  const indices = new Map(all.map((row, index) => [row, index]));
  const state = { column: columns[1], direction: 1, page: 0 };

  const body = h("tbody");
  const status = h("output");
  const tally = h("output");
  const filter = h("input", { type: "search", oninput: () => turnTo(0) });
  const previous = h("button", { type: "button", onclick: () => turnTo(state.page - 1) }, "Previous");
  const next = h("button", { type: "button", onclick: () => turnTo(state.page + 1) }, "Next");
  const heads = columns.map((column) => {
    function onclick(): void {
      Object.assign(state, { column, direction: state.column === column ? -state.direction : 1 });
      turnTo(0);
    }
    return h(
      "th",
      { scope: "col", className: column.numeric ? "number" : "" },
      h("button", { type: "button", onclick }, column.label),
    );
  });

  const count = (): void => fill(tally, `${counted(excluded.size, "element")} ticked`);

  function rowOf(row: ElementRow): HTMLElement {
    const box = h("input", { type: "checkbox", checked: excluded.has(row), ariaLabel: `Exclude ${row.name}` });
    box.onchange = () => {
      excluded[box.checked ? "add" : "delete"](row);
      count();
    };
    const warned =
      row.warnings.length > 0 &&
      folded(
        counted(row.warnings.length, "warning"),
        row.warnings.map((text) => h("p", {}, text)),
      );
    return h(
      "tr",
      {},
      h("td", {}, row.hasResults && box),
      h("th", { scope: "row" }, h("a", { href: `#element=${indices.get(row)}` }, row.name)),
      h("td", {}, h("span", { className: `badge ${outcomeOf(row).toLowerCase()}` }, outcomeOf(row))),
      joined && h("td", { className: "number" }, row.runs ? `${row.runs.used} of ${row.runs.of}` : "n/a"),
      measures.map((measure) =>
        h("td", { className: row.flags[measure] ? "number outlier" : "number" }, shown(row, measure)),
      ),
      h(
        "td",
        { className: "reasons" },
        reasonsOf(row).map((text) => h("p", {}, text)),
        warned,
      ),
    );
  }

  function turnTo(page: number): void {
    const wanted = filter.value.toLowerCase();
    const matching = rows
      .filter((row) => `${row.name} ${outcomeOf(row)}`.toLowerCase().includes(wanted))
      .sort(compareBy(state.column, state.direction));
    const last = Math.max(0, Math.ceil(matching.length / PAGE_ROWS) - 1);
    state.page = Math.max(0, Math.min(last, page));
    const first = state.page * PAGE_ROWS;
    const visible = matching.slice(first, first + PAGE_ROWS);
    fill(body, visible.map(rowOf));
    fill(status, visible.length > 0 ? `${first + 1} to ${first + visible.length} of ${matching.length}` : "No match");
    previous.hidden = next.hidden = last === 0;
    // A disabled button would lose the keyboard's focus.
    previous.ariaDisabled = String(state.page === 0);
    next.ariaDisabled = String(state.page === last);
    heads.forEach(
      (head, i) =>
        (head.ariaSort = columns[i] !== state.column ? null : state.direction > 0 ? "ascending" : "descending"),
    );
  }

  const list = (): string =>
    [
      "# For fornix export --exclude",
      ...rows.filter((row) => excluded.has(row)).map(({ selector }) => selector),
      "",
    ].join("\n");
  turnTo(0);
  count();
  const headOf = (label: string): HTMLElement => h("th", { scope: "col" }, label);
  return [
    h("div", { className: "controls" }, h("label", {}, "Filter ", filter), previous, status, next),
    scrolling(
      "Elements",
      h("table", {}, h("thead", {}, h("tr", {}, headOf("Exclude"), heads, headOf("Reasons"))), body),
    ),
    h("div", { className: "controls" }, downloadButton("Download the exclusion list", file, list), tally),
    note(
      "Flagged elements start ticked: look at each before you leave it out. Then give the list to ",
      h("code", {}, `fornix export --exclude ${file}`),
      ".",
      rows.some(({ exclusion }) => exclusion !== undefined) &&
        " What a rule of the pipeline excluded has no results, and needs no tick.",
    ),
    measures.length > 0
      ? note(
          measures.map((measure) => [
            h("b", {}, MEASURE_LABELS[measure].label),
            `: ${MEASURE_LABELS[measure].meaning}. `,
          ]),
          joined &&
            "All are over the runs that were used: volumes and degrees of freedom add up, and the atlas on signal is the lowest.",
        )
      : rows.some(({ hasResults }) => hasResults) &&
        note(
          "This store has no measures of quality. fornix takes them from confound tables and from the regions of images.",
        ),
  ];
}
