/** The data in the file: blocks that the page unpacks only when it shows them. */
import { deflateSync } from "node:zlib";

/** Base 64 has no character that could end the element, whatever users' files call things. */
export function block(id: string, value: unknown): string {
  const packed = deflateSync(JSON.stringify(value), { level: 4 }).toString("base64");
  return `<script type="application/octet-stream" id="${id}">${packed}</script>\n`;
}

/** A cell of a Raster compresses to at most 6 bits, so in base 64 it takes at most a byte. */
const CELLS_FOR_ALL_ELEMENTS = 22e6;

/** What stores with images or models get besides. */
const MORE_CELLS = { maps: 20e6, designs: 4e6, responses: 4e6 };
export const CELLS_FOR_MEAN_MAPS = 8e6;

/** How many cells each element may spend on each kind of figure. */
export interface CellBudget {
  readonly planes: number;
  readonly matrices: number;
  readonly carpets: number;
  readonly motion: number;
  readonly maps: number;
  readonly designs: number;
  readonly responses: number;
}

export function cellBudgetFor(elements: number): CellBudget {
  const cells = Math.min(CELLS_FOR_ALL_ELEMENTS / elements, 1e6);
  return {
    planes: 0.42 * cells,
    matrices: 0.3 * cells,
    carpets: 0.2 * cells,
    motion: 0.08 * cells,
    maps: MORE_CELLS.maps / elements,
    designs: MORE_CELLS.designs / elements,
    responses: MORE_CELLS.responses / elements,
  };
}
