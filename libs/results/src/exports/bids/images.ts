/** The results of an image feature, each in the format of its data. */
import { annotationLists, type Element, elementId } from "@fornix/contracts";
import { MAX_REPETITION_SECONDS } from "@fornix/images";
import { encodeImage, imageFiles } from "@fornix/images/write";
import type { Exclusion } from "../exclusions.js";
import { listImages, readImages, type StoredImage } from "../images/read.js";
import { REORDER_BYTES } from "../images/stack.js";
import type { Store } from "../store.js";
import { withHemisphere } from "./names.js";
import type { Destination, Output } from "./output.js";

/** Gives each element once its files are written. */
export async function* writeImages(
  store: Store,
  { feature, name, details }: Output,
  exclusion: Exclusion,
  { stem, write }: Destination,
  scratchFolder: string,
): AsyncGenerator<Element> {
  const all = ((await listImages(store, feature.id)) ?? []).map(({ element }) => element);
  const kept = all.filter(exclusion.keeps);
  for await (const stored of readImages(store, { feature: feature.id }, kept.length < all.length ? kept : undefined)) {
    const { element, image, frames } = stored;
    const files = imageFiles(image);
    await write.image(
      files.map(
        ({ hemisphere, extension }) => `${withHemisphere(stem(element), hemisphere)}_${name.values}${extension}`,
      ),
      encodeImage(image, frames, { bytes: REORDER_BYTES, scratchFolder }),
    );
    details.set(elementId(element), {
      files,
      about: describeImage(stored),
    });
    yield element;
  }
}

function describeImage({ image, result }: StoredImage): Record<string, unknown> {
  const { repetitionTime: seconds = 0 } = image.header;
  const timing = seconds > 0 && seconds <= MAX_REPETITION_SECONDS ? { RepetitionTime: seconds } : {};
  // BIDS asks every preprocessed scan whether it is skull-stripped, which no step here does.
  if (image.maps === "series") return { ...timing, SkullStripped: false };
  return { Maps: image.maps, Trials: result.annotations.length > 0 ? annotationLists(result.annotations) : undefined };
}
