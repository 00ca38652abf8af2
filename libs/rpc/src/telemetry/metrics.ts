/** Activities as Prometheus metrics. Every label has a fixed set of values: none names a caller, a run or an element. */
import { PrometheusExporter, PrometheusSerializer } from "@opentelemetry/exporter-prometheus";
import { metrics as sdk } from "@opentelemetry/sdk-node";
import { roleOf, rpcOf } from "./activity.js";
import { queueDepth } from "./elements.js";
import type { Finished } from "./threads.js";

export interface Metrics {
  readonly add: (finished: Finished) => void;
  /** In Prometheus' text format. */
  readonly read: () => Promise<string>;
}

/** From a look at a header to a warp of a long series. */
const DURATION_BUCKETS_SECONDS = { explicitBucketBoundaries: [0.01, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3600] };
/** A database that does not answer costs a scrape the queue's depth, and nothing else. */
const QUEUE_DEPTH_TIMEOUT_MS = 3000;

export function startMetrics(isGateway: boolean): Metrics {
  const reader = new PrometheusExporter({ preventServerStart: true });
  const meter = new sdk.MeterProvider({ readers: [reader] }).getMeter("fornix");
  const counter = (name: string, description: string): ReturnType<typeof meter.createCounter> =>
    meter.createCounter(name, { description });
  const timer = (name: string, description: string): ReturnType<typeof meter.createHistogram> =>
    meter.createHistogram(name, { description, advice: DURATION_BUCKETS_SECONDS });

  const calls = counter("fornix_calls_total", "Calls that ended, by how.");
  const callSeconds = timer("fornix_call_seconds", "How long calls took, waits for other services included.");
  const bytes = counter("fornix_payload_bytes_total", "Voxels, results and files in the messages of calls that ended.");
  const elements = counter("fornix_elements_total", "Elements that were worked on, by how that ended.");
  const stageSeconds = timer("fornix_stage_seconds", "How long each stage of an element took.");
  meter
    .createObservableGauge("process_resident_memory_bytes", { description: "Resident memory, with all threads." })
    .addCallback((gauge) => gauge.observe(process.memoryUsage.rss()));
  if (isGateway) {
    // A series that begins at 1 hides its first rise from `increase`.
    for (const state of ["stored", "failed", "interrupted"]) elements.add(0, { state });
    meter
      .createObservableGauge("fornix_queue_depth", { description: "Elements that wait to be worked on." })
      .addCallback(async (gauge) => gauge.observe(await queueDepth().catch(() => NaN)));
  }

  const withoutTargetAndScope = new PrometheusSerializer("", false, undefined, true, true);
  return {
    add({ activity, period, ending }) {
      const { status } = ending;
      const seconds = (period.to - period.from) / 1000;
      if (activity.kind === "stage") stageSeconds.record(seconds, { stage: activity.name });
      if (activity.kind === "element") {
        elements.add(1, { state: status === "ok" ? "stored" : status === "failed" ? status : "interrupted" });
      }
      if (activity.kind !== "server") return;
      const labels = { service: roleOf(activity.service), method: rpcOf(activity.method) };
      calls.add(1, { ...labels, status });
      callSeconds.record(seconds, labels);
      for (const [direction, count] of Object.entries(ending.bytes ?? {})) {
        if (count > 0) bytes.add(count, { ...labels, direction });
      }
    },
    async read() {
      const { resourceMetrics } = await reader.collect({ timeoutMillis: QUEUE_DEPTH_TIMEOUT_MS });
      return withoutTargetAndScope.serialize(resourceMetrics);
    },
  };
}
