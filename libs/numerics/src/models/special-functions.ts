/** The gamma and beta functions, as logarithms, so that far tails do not underflow. */

const MAX_TERMS = 10_000;

/** For x > 0, by Stirling's series once x has been raised to where that is exact in float64. */
export function logGamma(x: number): number {
  let product = 1;
  for (; x < 20; x++) product *= x;
  const s = 1 / (x * x);
  const series = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series - Math.log(product);
}

/** b(0) + a(1) / (b(1) + a(2) / (b(2) + ...)), by Lentz's method. */
function continuedFraction(a: (n: number) => number, b: (n: number) => number): number {
  const TINY = 1e-300;
  let value = b(0) || TINY;
  let [above, below] = [value, 0];
  for (let n = 1; n < MAX_TERMS; n++) {
    below = 1 / (b(n) + a(n) * below || TINY);
    above = b(n) + a(n) / above || TINY;
    value *= above * below;
    if (!(Math.abs(above * below - 1) > 1e-15)) break;
  }
  return value;
}

/** The logarithm of the probability that a gamma variable of scale 1 exceeds x. */
export function logGammaTail(shape: number, x: number): number {
  if (x <= 0) return 0;
  const front = shape * Math.log(x) - x - logGamma(shape);
  if (x >= shape + 1)
    return (
      front -
      Math.log(
        continuedFraction(
          (n) => n * (shape - n),
          (n) => x + 2 * n + 1 - shape,
        ),
      )
    );
  let sum = 1 / shape;
  for (let n = 1, term = sum; term > sum * Number.EPSILON; n++) sum += term *= x / (shape + n);
  return Math.log1p(-sum * Math.exp(front));
}

/** The logarithm of the regularised incomplete beta function at x, which is given by its logarithm too. */
export function logIncompleteBeta(a: number, b: number, logX: number): number {
  const [x, rest] = [Math.exp(logX), -Math.expm1(logX)];
  const front = a * logX + b * Math.log(rest) + logGamma(a + b) - logGamma(a) - logGamma(b);
  return x < (a + 1) / (a + b + 2)
    ? front - Math.log(a * betaFraction(a, b, x))
    : Math.log1p(-Math.exp(front) / (b * betaFraction(b, a, rest)));
}

function betaFraction(a: number, b: number, x: number): number {
  function numerator(n: number): number {
    const m = Math.floor(n / 2);
    return (x * (n % 2 === 0 ? m * (b - m) : -(a + m) * (a + b + m))) / ((a + n - 1) * (a + n));
  }
  return continuedFraction(numerator, () => 1);
}
