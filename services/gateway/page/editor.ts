/** A plain text area, with line numbers and marks laid under it. */
import type { ProblemJson } from "../src/web/shapes.js";
import { fill, h } from "./parts.js";

export interface Editor {
  readonly node: HTMLElement;
  readonly area: HTMLTextAreaElement;
  readonly load: (text: string) => void;
  /** `checked` is the text that has these problems. A mark stays while its line is unchanged. */
  readonly mark: (problems: readonly ProblemJson[], checked: string) => void;
  readonly goTo: (problem: ProblemJson) => void;
}

export function createEditor(placeholder: string): Editor {
  const area = h("textarea", {
    ariaLabel: "Pipeline",
    wrap: "off",
    spellcheck: false,
    autocapitalize: "off",
    placeholder,
  });
  const [numbers, marks] = [h("div", { className: "numbers" }), h("div", { className: "marks" })];
  const under = h("div", { className: "under", ariaHidden: "true" }, numbers, marks);
  const node = h("div", { className: "editor" }, under, area);
  let [problems, checked]: [readonly ProblemJson[], string[]] = [[], []];

  function draw(): void {
    const lines = area.value.split("\n");
    numbers.textContent = lines.map((_, i) => i + 1).join("\n");
    const byLine = new Map<number, ProblemJson>();
    for (const problem of problems) {
      const { line } = problem;
      if (line && lines[line - 1] === checked[line - 1] && byLine.get(line)?.severity !== "error")
        byLine.set(line, problem);
    }
    const drawn = [...byLine].map(([line, { severity, message }]) => {
      // An unseen copy of the line puts the message at its end.
      const text = h("span", {}, h("span", { className: "unseen" }, lines[line - 1]), h("em", {}, message));
      const row = h("div", { className: `mark ${severity}` }, h("b", {}, `${line}`), h("div", {}, text));
      row.style.setProperty("--line-index", `${line - 1}`);
      return row;
    });
    fill(marks, drawn);
  }
  area.oninput = draw;
  area.onscroll = () => {
    under.style.setProperty("--down", `${-area.scrollTop}px`);
    under.style.setProperty("--right", `${-area.scrollLeft}px`);
  };
  draw();

  function reveal(line: number): void {
    const height = parseFloat(getComputedStyle(area).lineHeight);
    area.scrollTo(0, line * height - area.clientHeight / 2);
  }

  return {
    node,
    area,
    load(text) {
      [area.value, problems] = [text, []];
      area.scrollTo(0, 0);
      draw();
    },
    mark(found, text) {
      [problems, checked] = [found, text.split("\n")];
      area.ariaInvalid = `${found.some(({ severity }) => severity === "error")}`;
      draw();
      const first = found.find(({ severity, line }) => severity === "error" && line)?.line;
      if (first) reveal(first);
    },
    goTo({ line, column }) {
      const before = area.value.split("\n").slice(0, (line ?? 1) - 1);
      const offset = before.reduce((sum, text) => sum + text.length + 1, (column ?? 1) - 1);
      area.focus();
      area.setSelectionRange(offset, offset);
      reveal(line ?? 1);
    },
  };
}
