/** The report, tables and stacks of a run that has ended. A link could not carry the token, so they are fetched first. */
import type { RunJson } from "../src/web/shapes.js";
import { file } from "./api.js";
import { button, type Content, createNotice, h, note } from "./parts.js";

const FORMATS = { tsv: "TSV", csv: "CSV", parquet: "Parquet" };

function save(content: File): void {
  const href = URL.createObjectURL(content);
  h("a", { href, download: content.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function resultsView({ id, features, elements, location }: RunJson, signal: AbortSignal): Content {
  if (!location) return undefined;
  const notice = createNotice();
  const report = (): Promise<File> => file(`runs/${id}/report`, { signal });

  async function openReport(): Promise<void> {
    // Browsers open a tab only at the click, and a large report takes a while.
    const tab = window.open();
    if (!tab) throw new Error("The browser did not open a tab. Allow pop-ups for this page, or save the report.");
    tab.document.title = tab.document.body.textContent = "Making the report…";
    try {
      tab.location.replace(URL.createObjectURL(await report()));
    } catch (error) {
      tab.close();
      throw error;
    }
  }

  const tablesOf = (feature: RunJson["features"][number]): HTMLElement[] =>
    Object.entries(FORMATS).map(([format, label]) => {
      const path = `runs/${id}/table?${new URLSearchParams({ feature: feature.id, format })}`;
      const made = button(label, () => notice.during("Making the table…", () => file(path, { signal }).then(save)));
      return Object.assign(made, { ariaLabel: `${feature.name} as ${label}` });
    });
  const stackOf = (feature: RunJson["features"][number]): HTMLElement => {
    const path = `runs/${id}/stack?${new URLSearchParams({ feature: feature.id })}`;
    const made = button("Stack of maps", () =>
      notice.during("Stacking the maps…", () => file(path, { signal }).then(save)),
    );
    return Object.assign(made, { ariaLabel: `${feature.name} as a stack of maps` });
  };
  const row = (name: Content, controls: Content): HTMLElement =>
    h("li", {}, name, h("div", { className: "controls" }, controls));

  return h(
    "section",
    {},
    h("h2", {}, "Results"),
    note("Stored in ", h("code", {}, location)),
    h(
      "ul",
      { className: "results" },
      row(h("strong", {}, "Quality report"), [
        button("Open the report", () => notice.during("Making the report…", openReport), "primary"),
        button("Save it", () => notice.during("Making the report…", () => report().then(save))),
      ]),
      // An element that failed on one branch may have the others.
      elements.stored + elements.failed > 0 &&
        features.map((feature) => row(h("code", {}, feature.name), (feature.image ? stackOf : tablesOf)(feature))),
    ),
    notice.node,
  );
}
