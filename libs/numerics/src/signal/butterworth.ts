/**
 * Digital Butterworth filters, as second-order sections: multiplied out into one polynomial, the band-pass
 * is unstable at short repetition times. Cut-offs are fractions of the Nyquist frequency, between 0 and 1.
 */
import type { FilterSection } from "@fornix/kernels";

/** The coefficients of s², s and 1. */
type Quadratic = readonly [number, number, number];

/** The prototype's poles are the pair -cos ± i sin for each of these angles, and -1 if the order is odd. */
const poleAngles = (order: number): number[] =>
  Array.from({ length: Math.floor(order / 2) }, (_, k) => ((k + (order % 2 === 1 ? 1 : 0.5)) * Math.PI) / order);

/** The analogue frequency that the bilinear transform takes to this cut-off. */
const prewarp = (cutOff: number): number => Math.tan((Math.PI / 2) * cutOff);

/** Substitutes s = (z - 1) / (z + 1) in an analogue section of first or second order. */
function bilinear(numerator: Quadratic, denominator: Quadratic): FilterSection {
  const expand = ([s2, s1, s0]: Quadratic): Quadratic =>
    denominator[0] === 0 ? [s0 + s1, s0 - s1, 0] : [s2 + s1 + s0, 2 * (s0 - s2), s2 - s1 + s0];
  const [b0, b1, b2] = expand(numerator);
  const [a0, a1, a2] = expand(denominator);
  return { b: [b0 / a0, b1 / a0, b2 / a0], a: [a1 / a0, a2 / a0], steadyGain: numerator[2] / denominator[2] };
}

export function lowPassSections(cutOff: number, order: number): FilterSection[] {
  const w = prewarp(cutOff);
  const pairs = poleAngles(order).map((angle) => bilinear([0, 0, w * w], [1, 2 * w * Math.cos(angle), w * w]));
  return order % 2 === 1 ? [bilinear([0, 0, w], [0, 1, w]), ...pairs] : pairs;
}

export function highPassSections(cutOff: number, order: number): FilterSection[] {
  const w = prewarp(cutOff);
  const pairs = poleAngles(order).map((angle) => bilinear([1, 0, 0], [1, 2 * w * Math.cos(angle), w * w]));
  return order % 2 === 1 ? [bilinear([0, 1, 0], [0, 1, w]), ...pairs] : pairs;
}

export function bandPassSections(lowEdge: number, highEdge: number, order: number): FilterSection[] {
  const width = prewarp(highEdge) - prewarp(lowEdge);
  const centreSquared = prewarp(highEdge) * prewarp(lowEdge);
  const pairs = poleAngles(order).flatMap((angle) => {
    // A prototype pole p becomes the two roots of s² - p·width·s + centre². The larger is h + √(h² - centre²), with
    // h = p·width/2; the smaller follows from their product, which avoids cancellation.
    const half = width / 2;
    const [re, im] = [half ** 2 * Math.cos(2 * angle) - centreSquared, half ** 2 * Math.sin(2 * angle)];
    const [rootSize, rootAngle] = [Math.sqrt(Math.hypot(re, im)), Math.atan2(im, re) / 2];
    const decay = half * Math.cos(angle) + rootSize * Math.cos(rootAngle);
    const sizeSquared = decay ** 2 + (half * Math.sin(angle) + rootSize * Math.sin(rootAngle)) ** 2;
    const ratio = centreSquared / sizeSquared;
    // Each pair of poles takes the zeros nearest to it, so that no section amplifies another's rounding.
    return [
      bilinear([0, 0, width ** 2], [1, 2 * decay, sizeSquared]),
      bilinear([1, 0, 0], [1, 2 * decay * ratio, centreSquared * ratio]),
    ];
  });
  return order % 2 === 1 ? [bilinear([0, width, 0], [1, width, centreSquared]), ...pairs] : pairs;
}
