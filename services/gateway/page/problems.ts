/** A pipeline's errors and warnings. */
import type { ProblemJson } from "../src/web/shapes.js";
import { badge, button, type Content, counted, h, note } from "./parts.js";

const MAX_SHOWN = 100;

/** With `goTo`, each line number is a button. */
export function problemList(problems: readonly ProblemJson[], goTo?: (problem: ProblemJson) => void): Content {
  const rank = ({ severity }: ProblemJson): number => Number(severity !== "error");
  const sorted = problems.toSorted((a, b) => rank(a) - rank(b) || (a.line ?? 0) - (b.line ?? 0));
  const items = sorted.slice(0, MAX_SHOWN).map((problem) => {
    const { severity, line, path, message } = problem;
    const where = `Line ${line}`;
    const keys = path.map((step, i) => (/^\d+$/.test(step) ? `[${step}]` : i > 0 ? `.${step}` : step)).join("");
    return h(
      "li",
      { className: severity },
      h(
        "div",
        { className: "place" },
        badge(severity),
        line !== null && (goTo ? button(where, () => goTo(problem), "link") : h("span", {}, where)),
        keys && h("code", {}, keys),
      ),
      h("p", {}, message),
    );
  });
  return [
    items.length > 0 && h("ul", { className: "problems", ariaLabel: "Problems" }, items),
    problems.length > MAX_SHOWN && note(`And ${counted(problems.length - MAX_SHOWN, "other")}.`),
  ];
}
