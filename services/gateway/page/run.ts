/** One run, from its first event to its results. */
import type { ProblemJson, RunJson } from "../src/web/shapes.js";
import { events, isTransient, json } from "./api.js";
import { createElements } from "./elements.js";
import { badge, button, createNotice, fill, h, heading, messageOf, note, pause, timeOf } from "./parts.js";
import { problemList } from "./problems.js";
import { resultsView } from "./results.js";
import { timeTaken } from "./runs.js";

const RETRY_DELAY_MS = 2000;
const TILES = { stored: "Stored", working: "Working", pending: "Pending", failed: "Failed", skipped: "Skipped" };

export function runView(id: string, signal: AbortSignal): HTMLElement {
  const [title, state, facts] = [heading("Run"), h("span", { role: "status" }), note()];
  const [fault, results, problems] = [h("div"), h("div"), h("div")];
  const [tiles, bar] = [h("dl", { className: "tiles" }), h("div", { className: "bar", ariaHidden: "true" })];
  const [connection, notice] = [createNotice(), createNotice()];
  /** By their text, since work that is taken up again tells them again. */
  const found = new Map<string, ProblemJson>();
  let run: RunJson | undefined;

  const elements = createElements((count) => {
    const counts = Object.entries(TILES).map(([key, label]) => ({ key, label, value: count(key) }));
    tiles.hidden = bar.hidden = counts.every(({ value }) => value === 0);
    fill(
      tiles,
      counts.map(({ key, label, value }) =>
        h("div", { className: value > 0 ? key : "" }, h("dt", {}, label), h("dd", {}, value.toLocaleString("en"))),
      ),
    );
    const shares = counts.map(({ key, value }) => {
      const share = h("div", { className: key });
      share.style.flexGrow = `${value}`;
      return share;
    });
    fill(bar, shares);
  });
  tiles.hidden = bar.hidden = true;

  const cancel = button("Cancel the run", () =>
    notice.during("Cancelling…", async () => show(await json<RunJson>(`runs/${id}/cancel`, { body: {}, signal }))),
  );
  cancel.hidden = true;

  function show(latest: RunJson): void {
    // An answer may be overtaken by the run's end.
    if (run?.ended) return;
    run = latest;
    fill(title, run.pipeline);
    document.title = `${run.pipeline} · fornix`;
    fill(state, badge(run.state));
    fill(facts, `Submitted ${timeOf(run.submitted)}`, run.ended !== null && ` · took ${timeTaken(run)}`, ` · ${id}`);
    fill(fault, run.error !== null && h("p", { className: "fault" }, run.error));
    const over = run.ended !== null || run.state === "stopping";
    if (over && document.activeElement === cancel) title.focus();
    cancel.hidden = over;
    if (run.ended) fill(results, resultsView(run, signal));
  }

  let after = 0;
  async function watch(): Promise<void> {
    show(await json<RunJson>(`runs/${id}`, { signal }));
    connection.say();
    for await (const event of events(`runs/${id}/events?after=${after}`, { signal })) {
      after = event.sequence ?? after;
      if (run?.state === "queued") show({ ...run, state: "running" });
      if (event.type === "element") elements.set(event);
      if (event.type === "problem") {
        found.set(JSON.stringify([event.line, event.message]), event);
        fill(problems, problemList([...found.values()]));
      }
      if (event.type !== "ended") continue;
      show(event.run);
      elements.markEnded();
    }
  }

  async function follow(): Promise<void> {
    for (; !signal.aborted; await pause(RETRY_DELAY_MS)) {
      try {
        return await watch();
      } catch (error) {
        if (!isTransient(error)) return connection.say(messageOf(error), "fault");
        connection.say(`${messageOf(error)} Trying again…`, "caution");
      }
    }
  }
  void follow();

  const top = h("div", { className: "title" }, h("div", {}, title, state), cancel);
  return h("div", {}, top, facts, connection.node, notice.node, fault, bar, tiles, problems, results, elements.node);
}
