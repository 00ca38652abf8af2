/**
 * The z that has a t's tail probability. It goes by way of w = √(ν log(1 + t²/ν)), which is close to z for any t, so
 * that z(w) is nearly straight and can be interpolated.
 */
import { logGammaTail, logIncompleteBeta } from "./special-functions.js";

/** Cubic interpolation between nodes this far apart in w is good to about 1e-9. */
const STEP = 1 / 64;
const NODES = 4096;

/** Newton's method on the logarithm of the normal tail, which is concave, so that it converges from anywhere. */
function solveZ(w: number, degreesOfFreedom: number): number {
  if (w === 0) return 0;
  const target = logIncompleteBeta(degreesOfFreedom / 2, 0.5, (-w * w) / degreesOfFreedom);
  let z = w;
  for (let i = 0; i < 50; i++) {
    const tail = logGammaTail(0.5, (z * z) / 2);
    const change = (tail - target) / (Math.sqrt(2 / Math.PI) * Math.exp((-z * z) / 2 - tail));
    z += change;
    if (Math.abs(change) <= 1e-12 * z) break;
  }
  return z;
}

/** The result is finite for every finite t. */
export function planTToZ(degreesOfFreedom: number): (t: number) => number {
  const known = new Float64Array(NODES);
  const node = (i: number): number => (i < 0 ? -node(-i) : (known[i] ||= solveZ(i * STEP, degreesOfFreedom)));
  return (t) => {
    if (!Number.isFinite(t)) return t;
    const ratio = Math.abs(t) / Math.sqrt(degreesOfFreedom);
    const w = Math.sqrt(degreesOfFreedom * (ratio < 1e100 ? Math.log1p(ratio * ratio) : 2 * Math.log(ratio)));
    const i = Math.floor(w / STEP);
    if (i + 2 >= NODES) return Math.sign(t) * solveZ(w, degreesOfFreedom);
    const f = w / STEP - i;
    const outer = (f * (f - 1) * ((f + 1) * node(i + 2) - (f - 2) * node(i - 1))) / 6;
    const inner = ((f + 1) * (f - 2) * ((f - 1) * node(i) - f * node(i + 1))) / 2;
    return Math.sign(t) * (outer + inner);
  };
}
