/** Files from the user's own machine. */
import type { SubmissionJson } from "../src/web/shapes.js";
import { button, fill, h } from "./parts.js";

/** The server's limit for a pipeline. */
const MAX_TEXT_BYTES = 4 * 2 ** 20;

/** As editors save it: in UTF-8, UTF-16 or Windows-1252. */
export async function readText(file: File): Promise<string> {
  if (file.size > MAX_TEXT_BYTES) throw new Error(`${file.name} is too large for a pipeline, which may have 4 MiB.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const mark = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.subarray(0, 2).join()];
  if (!mark && bytes.includes(0)) throw new Error(`${file.name} is not text. Choose a YAML file, saved as UTF-8.`);
  try {
    return new TextDecoder(mark, { fatal: !mark }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

const readBase64 = (file: File): Promise<string> =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).replace(/^[^,]*,?/, ""));
    reader.onerror = () => reject(new Error(`Cannot read ${file.name}. If it has changed, attach it again.`));
    reader.readAsDataURL(file);
  });

/** A button in place of the browser's own control, which would not let the same file be chosen again. */
export function chooser(label: string, options: Partial<HTMLInputElement>, take: (files: File[]) => void): HTMLElement {
  const input = h("input", { ...options, type: "file", hidden: true });
  input.onchange = () => {
    const files = [...(input.files ?? [])];
    input.value = "";
    if (files.length > 0) take(files);
  };
  return h(
    "span",
    {},
    button(label, () => input.click()),
    input,
  );
}

export function createAttachments(): { node: HTMLElement; files(): Promise<SubmissionJson["files"]> } {
  const chosen = new Map<string, File>();
  const list = h("ul", { className: "attached" });
  const add = chooser("Attach files…", { multiple: true }, (files) => {
    for (const file of files) chosen.set(file.name, file);
    draw();
  });
  function itemOf(name: string): HTMLElement {
    const remove = button("Remove", () => (chosen.delete(name), draw(), add.querySelector("button")?.focus()), "link");
    remove.ariaLabel = `Remove ${name}`;
    return h("li", {}, h("code", {}, name), " ", remove);
  }
  const draw = (): void => fill(list, [...chosen.keys()].map(itemOf));
  return {
    node: h("div", {}, add, list),
    files: () => Promise.all([...chosen].map(async ([name, file]) => ({ name, content: await readBase64(file) }))),
  };
}
