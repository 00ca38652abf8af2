import { countQueue } from "./elements.js";
import { startTelemetry, tracingWanted } from "./start.js";
import { childOf, parseTraceparent } from "./traceparent.js";

test.each([
  [{}, false],
  [{ OTEL_SERVICE_NAME: "a", OTEL_EXPORTER_OTLP_ENDPOINT: " " }, false],
  [{ OTEL_EXPORTER_OTLP_ENDPOINT: "http://collector.example" }, true],
  [{ OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: "http://collector.example" }, true],
  [{ OTEL_TRACES_EXPORTER: "console" }, true],
  [{ OTEL_TRACES_EXPORTER: "none", OTEL_EXPORTER_OTLP_ENDPOINT: "http://collector.example" }, false],
  [{ OTEL_SDK_DISABLED: "TRUE", OTEL_EXPORTER_OTLP_ENDPOINT: "http://collector.example" }, false],
])("with %j, whether to trace is %s", (env, wanted) => {
  expect(tracingWanted(env)).toBe(wanted);
});

const [TRACE, SPAN] = ["ab".repeat(16), "cd".repeat(8)];

test("a child keeps its parent's trace, state and sampling", () => {
  const child = childOf({ traceparent: `00-${TRACE}-${SPAN}-00`, tracestate: "a=b" });
  expect(child).toEqual({
    traceparent: expect.stringMatching(`^00-${TRACE}-(?!${SPAN})[0-9a-f]{16}-00$`),
    tracestate: "a=b",
  });
});

test.each([
  "",
  "text",
  `ff-${TRACE}-${SPAN}-01`,
  `00-${"0".repeat(32)}-${SPAN}-01`,
  `00-${TRACE}-${"0".repeat(16)}-01`,
])("the header %j begins a new trace", (traceparent) => {
  expect(parseTraceparent({ traceparent })).toBeUndefined();
  expect(parseTraceparent(childOf({ traceparent })).traceId).not.toBe(TRACE);
});

test("the queue's depth is read at each scrape, and is NaN while it cannot be", async () => {
  const { readMetrics, stop } = await startTelemetry({ name: "test", metrics: { isGateway: true }, warn: () => {} });
  let waiting = async () => 7;
  const forget = countQueue(() => waiting());
  expect(await readMetrics()).toMatch(/^fornix_queue_depth 7$/m);
  waiting = () => Promise.reject(new Error("The database is down."));
  const page = await readMetrics();
  expect(page).toMatch(/^fornix_elements_total/m);
  expect(page).toMatch(/^fornix_queue_depth NaN$/im);
  forget();
  expect(await readMetrics()).toMatch(/^fornix_queue_depth 0$/m);
  await stop();
});
