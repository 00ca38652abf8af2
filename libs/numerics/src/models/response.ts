/** The haemodynamic response to events. A boxcar's response is a difference of integrals, so nothing is sampled. */
import { logGammaTail } from "./special-functions.js";

export interface TaskEvent {
  /** In seconds, as is `duration`. */
  readonly onset: number;
  readonly duration: number;
  readonly type: string;
  readonly modulation: number;
}

/** When a run's kept volumes were taken. */
export interface Clock {
  /** In seconds on the events' clock, ascending. */
  readonly times: Float64Array;
  readonly repetitionTime: number;
}

/** Each is a gamma density less `ratio` times a later one. Their means are in seconds. */
const RESPONSES = {
  spm: { peak: 6, undershoot: 16, scale: 1, ratio: 0.167 },
  glover: { peak: 6, undershoot: 12, scale: 0.9, ratio: 0.48 },
} as const;

export type Hrf = keyof typeof RESPONSES;

const RESPONSE_SECONDS = 32;
const DERIVATIVE_SECONDS = 0.1;
/** An event with no duration lasts this share of a repetition time, as in nilearn. */
const INSTANT = 1 / 50;

/** The response to a stimulus that began some seconds ago and goes on. It ends at 1. */
function stepResponse(hrf: Hrf): (seconds: number) => number {
  const { peak, undershoot, scale, ratio } = RESPONSES[hrf];
  const gamma = (mean: number, seconds: number): number => -Math.expm1(logGammaTail(mean / scale, seconds / scale));
  const integral = (seconds: number): number => gamma(peak, seconds) - ratio * gamma(undershoot, seconds);
  const area = integral(RESPONSE_SECONDS);
  return (seconds) => (seconds <= 0 ? 0 : seconds >= RESPONSE_SECONDS ? 1 : integral(seconds) / area);
}

/** The summed response to the events at each of the clock's times. */
export function convolveEvents(events: readonly TaskEvent[], hrf: Hrf, { times, repetitionTime }: Clock): Float64Array {
  const step = stepResponse(hrf);
  const response = new Float64Array(times.length);
  for (const { onset, duration, modulation } of events) {
    const end = onset + (duration || INSTANT * repetitionTime);
    for (let t = 0; t < times.length && times[t] < end + RESPONSE_SECONDS; t++)
      if (times[t] > onset) response[t] += modulation * (step(times[t] - onset) - step(times[t] - end));
  }
  return response;
}

/** The slope of that `response`, over the tenth of a second before each time. */
export function differentiate(
  response: Float64Array,
  events: readonly TaskEvent[],
  hrf: Hrf,
  clock: Clock,
): Float64Array {
  const earlier = convolveEvents(events, hrf, {
    ...clock,
    times: clock.times.map((time) => time - DERIVATIVE_SECONDS),
  });
  return response.map((value, t) => (value - earlier[t]) / DERIVATIVE_SECONDS);
}

/** About the height of an event's whole response, whether or not a volume was taken then. */
export function peakResponse(event: TaskEvent, hrf: Hrf, repetitionTime: number): number {
  const times = Float64Array.of(5, 7, 9).map((seconds) => event.onset + seconds);
  return Math.max(...convolveEvents([event], hrf, { times, repetitionTime }).map(Math.abs));
}
