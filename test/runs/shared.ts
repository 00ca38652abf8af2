/** Several gateways on one PostgreSQL server, whose URL `server()` gives. */
import { setTimeout } from "node:timers/promises";
import { RunState } from "@fornix/contracts";
import { openDatabase } from "@fornix/gateway";
import { CALL, runPipeline } from "../support/embedded.js";
import { newDatabase, sql } from "../support/postgres.js";
import { describeRuns } from "./contract.js";
import { eventually, authenticator, gatewayOn, results, study, submit, valuesOf, watched } from "./support.js";

export const LEASE_SECONDS = 2;
export const joining = async (url, options = {}) =>
  gatewayOn(await openDatabase(url, { leaseSeconds: LEASE_SECONDS }), options);

export function describeSharedRuns(server) {
  describeRuns(async () => openDatabase(await newDatabase(server())));

  describe("gateways that share a database", () => {
    let url;
    beforeEach(async () => (url = await newDatabase(server())));

    test("may start together, share a run's elements, and keep one for longer than a lease", async () => {
      const { computing, open } = authenticator();
      const gateways = await Promise.all([1, 2, 3].map(() => joining(url, { jobs: 1, computing })));
      const { request, subjects } = study(5);
      const id = await submit(gateways[0], request());
      await eventually(() => gateways.every(({ computed }) => computed.length === 1));
      await setTimeout(2000 * LEASE_SECONDS);
      open();
      expect(await watched(gateways[1], id)).toMatchObject({ run: { state: RunState.FINISHED } });
      expect(gateways.flatMap(({ computed }) => computed).sort()).toEqual(subjects);
      expect(await results(gateways[2], id)).toEqual(valuesOf(subjects));
      expect(await sql(url, "SELECT id FROM fornix_queue.job")).toEqual([]);
    });

    test("stop a run that was cancelled through another", async () => {
      const working = await joining(url, authenticator());
      const id = await submit(working, study(1).request());
      await eventually(() => working.computed.length === 1);
      const other = await joining(url);
      await other.cancelRun({ id }, CALL);
      expect((await watched(other, id)).run.state).toBe(RunState.CANCELLED);
    });

    test("take up the element of one that fell silent, whose late result is not counted again", async () => {
      const { computing, open } = authenticator();
      const store = await openDatabase(url, { leaseSeconds: LEASE_SECONDS });
      let job;
      const silent = gatewayOn(
        { ...store, take: async (lane) => (job ? undefined : noted(await store.take(lane))) },
        { computing },
      );
      const noted = (taken) => (taken?.step.kind === "element" ? (job = taken) : taken);
      const id = await submit(silent, study(1).request());
      await eventually(() => silent.computed.length === 1);
      const second = authenticator();
      const other = await joining(url, second);
      // As if it had been frozen for longer than its lease.
      await eventually(async () => {
        await sql(url, "UPDATE fornix_queue.job SET started_on = now() - interval '1 hour' WHERE retry_count = 0");
        return other.computed.length === 1;
      });
      open();
      await silent.runs.drain(CALL.signal);
      expect((await other.getRun({ id }, CALL)).run.summary).toMatchObject({ succeeded: 0, pending: 1 });
      second.open();
      const { of, run } = await watched(other, id);
      expect([of("started").length, of("outcome").length, run.summary.succeeded]).toEqual([2, 1, 1]);
      expect(await results(other, id)).toEqual(valuesOf(["sub-1"]));
    });

    test("give up an element that has cost three of them, and record that in the store", async () => {
      const { request, folder, written } = study(2);
      let id;
      for (let lost = 0; lost < 3; lost++) {
        const doomed = await joining(url, { jobs: 1, ...authenticator((name) => name === "sub-2") });
        id ??= await submit(doomed, request());
        await eventually(() => doomed.computed.includes("sub-2"));
        await doomed.die();
      }
      const last = await joining(url);
      const { run, of } = await watched(last, id);
      expect(run).toMatchObject({ state: RunState.FINISHED, summary: { succeeded: 1, failed: 1 } });
      expect([of("outcome")[1].reason, last.computed]).toEqual([expect.stringMatching(/3 gateways were lost/), []]);
      const { failures } = await runPipeline(folder, written, { method: "survey" });
      expect(failures).toEqual({ "sub-2": of("outcome")[1].reason });
    });

    test("hand work back when they drain, however often, and send watchers on", async () => {
      let id;
      for (let i = 0; i < 4; i++) {
        const leaving = await joining(url, authenticator());
        id ??= await submit(leaving, study(1).request());
        await eventually(() => leaving.computed.length === 1);
        const watching = watched(leaving, id).catch((error) => error);
        await leaving.runs.drain(AbortSignal.abort());
        expect(await watching).toMatchObject({ kind: "unavailable" });
      }
      expect((await watched(await joining(url), id)).run.summary.succeeded).toBe(1);
    });

    test("fail a run rather than mix two definitions of a feature", async () => {
      const first = await joining(url, authenticator());
      const id = await submit(first, study(1).request());
      await eventually(() => first.computed.length === 1);
      await first.runs.drain(AbortSignal.abort());
      const upgraded = (markers) => ({
        ...markers,
        check: async (request, call) => {
          const checked = await markers.check(request, call);
          return { ...checked, parameters: { ...checked.parameters, method: "std" } };
        },
      });
      const second = await joining(url, {
        wrap: (role, service) => (role === "markers" ? upgraded(service) : service),
      });
      expect((await watched(second, id)).run).toMatchObject({
        state: RunState.FAILED,
        error: expect.stringMatching(/no longer those/),
      });
      expect(second.computed).toEqual([]);
    });

    test("keep no password, no pipeline of a run that has ended, and no run for ever", async () => {
      const gateway = await joining(url);
      const request = study(1).request();
      const secret = { ...request.pipeline, text: `# https://lab:hunter2@data.invalid/\n${request.pipeline.text}` };
      await expect(submit(gateway, { ...request, pipeline: secret })).rejects.toThrow(/password or key/);
      const { run } = await watched(gateway, await submit(gateway, request));
      expect(await sql(url, "SELECT id, request FROM fornix.runs")).toEqual([{ id: run.id, request: null }]);
      await sql(url, "UPDATE fornix.runs SET ended = ended - interval '91 days'");
      const id = await submit(gateway, request);
      expect(await sql(url, `SELECT run FROM fornix.events WHERE run <> '${id}'`)).toEqual([]);
      await expect(gateway.getRun({ id: run.id }, CALL)).rejects.toMatchObject({ kind: "denied" });
    });

    test("refuse a layout from a later release", async () => {
      await (await openDatabase(url)).close();
      await sql(url, "INSERT INTO fornix.layout VALUES (999)");
      await expect(openDatabase(url)).rejects.toThrow(/layout 999, from a later fornix/);
    });
  });
}
