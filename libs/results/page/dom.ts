/** Builds the page from nodes and never from markup, so that names from users' files stay text. */

export type Content = Node | string | false | undefined | readonly Content[];

const flat = (content: Content): (Node | string)[] =>
  Array.isArray(content) ? content.flatMap(flat) : content ? [content as Node | string] : [];

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...content: Content[]
): HTMLElementTagNameMap[Tag] {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...flat(content));
  return node;
}

export const fill = (node: Element, ...content: Content[]): void => node.replaceChildren(...flat(content));

export const note = (...content: Content[]): HTMLElement => h("p", { className: "note" }, content);

export const caution = (...content: Content[]): HTMLElement => h("p", { className: "caution" }, content);

export const section = (id: string, title: string, ...content: Content[]): HTMLElement =>
  h("section", { id, tabIndex: -1 }, h("h2", {}, title), content);

export const sideBySide = (...content: Content[]): HTMLElement => h("div", { className: "figures" }, content);

export const folded = (title: string, ...content: Content[]): HTMLElement =>
  h("details", {}, h("summary", {}, title), content);

/** What is too wide for the screen scrolls within itself, by keyboard too. */
export const scrolling = (label: string, content: Content): HTMLElement =>
  h("div", { className: "scrolling", tabIndex: 0, role: "region", ariaLabel: label }, content);

/** The first `texts` columns hold text, and the others numbers. */
export function table(caption: string, head: readonly string[], rows: readonly Content[][], texts = 1): HTMLElement {
  const kind = (column: number): string => (column < texts ? "" : "number");
  return scrolling(
    caption,
    h(
      "table",
      {},
      h("caption", {}, caption),
      h(
        "thead",
        {},
        h(
          "tr",
          {},
          head.map((name, i) => h("th", { scope: "col", className: kind(i) }, name)),
        ),
      ),
      h(
        "tbody",
        {},
        rows.map((row) =>
          h(
            "tr",
            {},
            row.map((cell, i) => h("td", { className: kind(i) }, cell)),
          ),
        ),
      ),
    ),
  );
}

export function downloadButton(label: string, file: string, text: () => string): HTMLButtonElement {
  function onclick(): void {
    const href = URL.createObjectURL(new Blob([text()], { type: "text/plain" }));
    h("a", { href, download: file }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  return h("button", { type: "button", onclick }, label);
}

export const fixed = (value: number | null | undefined, digits: number): string =>
  typeof value === "number" && Number.isFinite(value) ? value.toFixed(digits).replace("-", "−") : "n/a";

export const brief = (value: number, digits = 3): string =>
  Number.isFinite(value) ? String(Number(value.toPrecision(digits))).replace("-", "−") : "n/a";

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Undefined if the file has no such block. */
export async function unpack<T>(id: string): Promise<T | undefined> {
  const packed = document.getElementById(id)?.textContent;
  if (!packed) return undefined;
  const text = atob(packed);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}
