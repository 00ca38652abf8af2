/** The caller's runs, newest first. */
import type { RunJson, RunsJson } from "../src/web/shapes.js";
import { isTransient, json } from "./api.js";
import {
  badge,
  type Content,
  createNotice,
  durationOf,
  fill,
  h,
  heading,
  liveTable,
  messageOf,
  note,
  pause,
  timeOf,
} from "./parts.js";

const [BUSY_MS, IDLE_MS] = [2000, 30_000];

export const timeTaken = ({ submitted, ended }: RunJson): string =>
  ended ? durationOf((Date.parse(ended) - Date.parse(submitted)) / 1000) : "";

function rowOf(run: RunJson): Content[] {
  const { id, pipeline, state, submitted, elements } = run;
  const { all, stored, failed, skipped } = elements;
  return [
    h("a", { href: `#runs/${id}`, id: `run-${id}` }, h("strong", {}, pipeline)),
    badge(state),
    all > 0 &&
      h(
        "span",
        {},
        `${stored} of ${all} stored`,
        skipped > 0 && `, ${skipped} skipped`,
        failed > 0 && h("b", { className: "alert" }, `, ${failed} failed`),
      ),
    timeOf(submitted),
    timeTaken(run),
  ];
}

export function runsView(pageToken: string, signal: AbortSignal): HTMLElement {
  const table = liveTable("Runs", ["Pipeline", "State", "Elements", "Submitted", "Time"]);
  const [notice, older] = [createNotice(), h("a", { hidden: true }, "Older runs")];
  const empty = h("div");
  table.node.hidden = true;

  async function follow(): Promise<void> {
    for (let [shown, busy] = ["", true]; !signal.aborted; await pause(busy ? BUSY_MS : IDLE_MS)) {
      try {
        const page = await json<RunsJson>(`runs?page_token=${pageToken}`, { signal });
        notice.say();
        busy = page.runs.some(({ ended }) => !ended);
        if (shown === JSON.stringify(page)) continue;
        shown = JSON.stringify(page);
        table.show(page.runs.map(rowOf));
        table.node.hidden = page.runs.length === 0;
        fill(empty, table.node.hidden && note("There is no run yet. ", h("a", { href: "#new" }, "Start one"), "."));
        Object.assign(older, { hidden: !page.next_page_token, href: `#runs?before=${page.next_page_token}` });
      } catch (error) {
        notice.say(messageOf(error), "fault");
        if (!isTransient(error)) return;
      }
    }
  }
  void follow();
  return h("div", {}, h("div", { className: "title" }, heading("Runs")), notice.node, table.node, empty, older);
}
