/** Where a pipeline is written, checked and started. */
import type { CallerJson, EventJson, PlanJson, ProblemJson, RunJson, SubmissionJson } from "../src/web/shapes.js";
import { events, json } from "./api.js";
import { createEditor } from "./editor.js";
import { createElements } from "./elements.js";
import { button, counted, createNotice, field, fill, h, heading, note } from "./parts.js";
import { problemList } from "./problems.js";
import { chooser, createAttachments, readText } from "./uploads.js";

const EXAMPLE = `# Paste a pipeline here, or open its file. For example:

datagrabber:
  kind: BIDSDataGrabber
  datadir: derivatives/fmriprep
preprocess:
  - kind: fMRIPrepConfoundRemover
    strategy: 36P
markers:
  - kind: FunctionalConnectivityParcels
    name: fc
    parcellation: Schaefer400x7
    min_coverage: 0.5
storage:
  kind: HDF5FeatureStorage
  uri: features.hdf5
  single_output: true`;

function describeValidation(checked: EventJson & { type: "checked" }, plan?: PlanJson): string {
  const { ready, failed, memory_bytes, disk_bytes, replaced_results } = checked;
  const [memory, disk] = [memory_bytes, disk_bytes].map((bytes) => Math.ceil(bytes / 2 ** 20));
  const replacing = replaced_results > 0 ? ` It would replace ${counted(replaced_results, "stored result")}.` : "";
  const elements = `${counted(ready, "element")} ready${failed > 0 ? `, ${failed} would fail` : ""}`;
  const features = plan?.features.map(({ name }) => name).join(", ");
  return `The pipeline is valid: ${elements}. It makes ${features}, in about ${memory} MiB of memory and ${disk} MiB of disk.${replacing}`;
}

export function newRunView({ roots }: CallerJson): HTMLElement {
  const [editor, attachments, notice] = [createEditor(EXAMPLE), createAttachments(), createNotice()];
  const text = { type: "text", spellcheck: false, autocapitalize: "off" };
  const name = h("input", { ...text, value: "pipeline.yaml" });
  const folder = h("input", { ...text, value: roots.at(0) ?? "" });
  const only = h("input", { ...text, placeholder: "All" });
  const force = h("input", { type: "checkbox" });
  const [problems, outcomes] = [h("div"), h("div")];
  let checking: AbortController | undefined;

  const submission = async (): Promise<SubmissionJson> => ({
    text: editor.area.value,
    name: name.value.trim() || undefined,
    folder: folder.value.trim() || undefined,
    files: await attachments.files(),
    elements: only.value
      .split(";")
      .filter((selector) => selector.trim())
      .map((selector) => selector.split(",").map((value) => value.trim())),
    force: force.checked,
  });

  /** Throws if the pipeline is wrong. The plan shows that it is not; the elements are checked after that. */
  async function check(body: SubmissionJson, until: "plan" | "checked"): Promise<void> {
    const [found, elements] = [new Array<ProblemJson>(), createElements()];
    let plan: PlanJson | undefined;
    fill(problems);
    fill(outcomes, until === "checked" && elements.node);
    checking = new AbortController();
    stop.hidden = false;
    try {
      for await (const event of events("checks", { body, signal: checking.signal })) {
        if (event.type === "problem") found.push(event);
        if (event.type === "plan") plan = event;
        if (event.type === "element") elements.set(event);
        if (event.type === "checked")
          notice.say(describeValidation(event, plan), event.failed > 0 ? "caution" : "success");
        if (event.type === until) return;
      }
    } finally {
      if (document.activeElement === stop) checkButton.focus();
      stop.hidden = true;
      editor.mark(found, body.text);
      fill(problems, problemList(found, editor.goTo));
    }
  }

  const checkAll = (): void => notice.during("Checking…", async () => check(await submission(), "checked"));
  const start = (): void =>
    notice.during("Checking and starting…", async () => {
      const body = await submission();
      await check(body, "plan");
      location.hash = `runs/${(await json<RunJson>("runs", { body })).id}`;
    });
  const open = chooser("Open a file…", { accept: ".yaml,.yml" }, ([file]) =>
    notice.during("Reading…", async () => {
      editor.load(await readText(file));
      name.value = file.name;
      for (const stale of [problems, outcomes]) fill(stale);
    }),
  );
  const checkButton = button("Check", checkAll);
  const stop = Object.assign(
    button("Stop checking", () => checking?.abort(), "link"),
    { hidden: true },
  );
  editor.area.onkeydown = ({ key, ctrlKey, metaKey }) => void (key === "Enter" && (ctrlKey || metaKey) && checkAll());

  const settings = h(
    "details",
    { className: "settings" },
    h("summary", {}, "Folder, elements and files"),
    field("Name", name),
    field("Folder on the server", folder, `Relative paths start here. You may use ${roots.join(", ") || "none"}.`),
    field("Only these elements", only, "Such as sub-01; sub-02,rest; task=rest"),
    h("label", { className: "field" }, force, " Also compute what is up to date"),
    h(
      "div",
      { className: "field" },
      attachments.node,
      note("For atlases and transforms under ", h("code", {}, "register"), " that are not on the server."),
    ),
  );
  // On a narrow screen they fold away, so that the errors stay near their lines.
  const narrow = matchMedia("(max-width: 760px)");
  narrow.onchange = () => (settings.open = !narrow.matches);
  settings.open = !narrow.matches;
  const actions = h("div", { className: "controls" }, button("Start the run", start, "primary"), checkButton, stop);
  return h(
    "div",
    {},
    h("div", { className: "title" }, heading("New run"), open),
    h("div", { className: "form" }, editor.node, settings, h("div", {}, actions, notice.node, problems)),
    outcomes,
  );
}
