/** The report's page. The address after # names a section of the cohort, or an element. */
import type { Cohort, MapViews } from "../src/report/model.js";
import { cohortView, showBranch } from "./cohort-view.js";
import { fill, h, unpack } from "./dom.js";
import { elementView } from "./element-view.js";
import { drawAll } from "./figure.js";
import "./style.css";

async function start(): Promise<void> {
  const cohort = await unpack<Cohort>("cohort");
  if (!cohort) throw new Error("It has no cohort.");
  const { title, version, elements } = cohort;
  document.title = `Quality report: ${title}`;
  const means = await Promise.all(
    cohort.images.map(async (_, number) => (await unpack<MapViews>(`maps-${number}`)) ?? []),
  );
  const [overview, single] = [cohortView(cohort, means), h("div")];
  document.body.append(
    h("header", {}, h("h1", {}, "Quality report"), h("p", {}, `${title} · fornix ${version}`)),
    h("main", {}, overview, single),
  );

  const route = async (): Promise<void> => {
    const { hash } = location;
    const index = Number(/^#element=(\d+)$/.exec(hash)?.[1]);
    const view = index < elements.length && (await elementView(cohort, index));
    if (hash !== location.hash) return;
    // Who steps through the elements by keyboard stays on the link for that.
    const focused = single.contains(document.activeElement) ? document.activeElement?.id : "";
    overview.hidden = Boolean(view);
    fill(single, view);
    if (view) {
      showBranch(elements[index].branch);
      ((focused && document.getElementById(focused)) || view.querySelector("h2"))?.focus();
      scrollTo(0, 0);
      drawAll();
    } else document.getElementById(hash.slice(1))?.focus();
  };
  addEventListener("hashchange", () => void route());
  addEventListener("beforeprint", drawAll);
  await route();
}

start().catch((error: unknown) => {
  document.body.append(h("p", { className: "caution" }, `This report cannot be shown. ${String(error)}`));
  throw error;
});
