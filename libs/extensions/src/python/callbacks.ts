/** The public input of a marker or step, as what Python may ask for. */
import { tableView } from "@fornix/images";
import type { ElementInput, InputImage, MeasureInput } from "../definitions.js";
import type { Callbacks } from "./calls.js";

type Typed = { readonly dataType?: string | null };

/** A question gets the same answer again, so that a call that starts over, or the next of many, reads nothing twice. */
export function memoize(callbacks: Callbacks): Callbacks {
  const answers = new Map<string, unknown>();
  const memoized = Object.entries(callbacks).map(([what, callback]) => {
    function answer(given: never): unknown {
      const key = JSON.stringify([what, given]);
      if (!answers.has(key)) answers.set(key, callback(given));
      return answers.get(key);
    }
    return [what, answer] as const;
  });
  return Object.fromEntries(memoized);
}

/** What `read` gives, or undefined if it throws. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export function createCallbacks(input: ElementInput & Partial<MeasureInput>): Callbacks {
  const { regions, reserve } = input;
  const open = ({ dataType }: Typed): Promise<InputImage> => input.image(dataType ?? undefined);
  return memoize({
    async header(given: Typed) {
      const image = await open(given);
      const { shape, volumes, affine, space, keptVolumes, degreesOfFreedom = null } = image;
      const repetitionTime = (volumes > 1 && attempt(() => image.repetitionTime())) || null;
      const matrix = tableView(Float64Array.from(affine.flat()), [4, 4]);
      return { shape, volumes, affine: matrix, space, keptVolumes, degreesOfFreedom, repetitionTime };
    },
    repetitionTime: async (given: Typed) => (await open(given)).repetitionTime(),
    async read(given: Typed) {
      const image = await open(given);
      const values = image.shape.reduce((size, length) => size * length, image.volumes);
      reserve?.(values * Float32Array.BYTES_PER_ELEMENT, "Python's copy of the image");
      return image.read();
    },
    mask: async (given: Typed) => (await open(given)).mask(),
    resampled: async (given: Typed & { interpolation: "nearest" | "cubic" }) =>
      (await open(given)).resampledTo(await input.image(), given.interpolation),
    async table({ item }: { item: string }) {
      const table = await input.table(item);
      // A column of text is left out.
      const columns = table.columns.map((name) => [name, attempt(() => table.numbers(name))] as const);
      return columns.filter(([, values]) => values);
    },
    file: ({ item }: { item: string }) => input.file(item),
    warn: ({ message }: { message: string }) => input.warn(message),
    ...(reserve && { reserve: ({ bytes, what }: { bytes: number; what: string }) => reserve(bytes, what) }),
    ...(regions && { names: () => regions.names, series: () => regions.series() }),
  });
}
