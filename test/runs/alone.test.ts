/** A gateway without a database. */
import { getEventListeners } from "node:events";
import { RunState } from "@fornix/contracts";
import { memoryStore } from "@fornix/gateway";
import { CALL } from "../support/embedded.js";
import { describeRuns } from "./contract.js";
import { eventually, authenticator, gatewayOn, results, study, submit, valuesOf, watched } from "./support.js";

describeRuns(memoryStore);

test.each([
  [{ mostRuns: 2 }, 2],
  [{ mostBytes: 1 }, 1],
])("with %j, only the latest runs that have ended are kept, and all in progress", async (limits, kept) => {
  const gateway = gatewayOn(memoryStore(limits), { computing: authenticator((name) => name === "sub-2").computing });
  const { request } = study(2);
  const ids = [await submit(gateway, request({}, ["sub-2"]))];
  for (let i = 0; i < 3; i++) ids.push((await watched(gateway, await submit(gateway, request({}, ["sub-1"])))).run.id);
  const { runs } = await gateway.listRuns({ pageSize: 0, pageToken: "" }, CALL);
  expect(runs.map(({ id }) => id)).toEqual([...ids.slice(-kept).reverse(), ids[0]]);
});

test("a job inherits no listener from those before it", async () => {
  const [store, inherited] = [memoryStore(), []];
  async function take(lane) {
    const job = await store.take(lane);
    if (job) inherited.push(getEventListeners(job.lost, "abort").length);
    return job;
  }
  const gateway = gatewayOn({ ...store, take });
  await watched(gateway, await submit(gateway, study(2).request()));
  expect(inherited).toEqual([0, 0, 0, 0]);
});

test("draining finishes the runs, and at its deadline cancels them and keeps their results", async () => {
  const gateway = gatewayOn(memoryStore(), { computing: authenticator((name) => name === "sub-4").computing });
  const [short, long] = [await submit(gateway, study(2).request()), await submit(gateway, study(4).request())];
  const deadline = new AbortController();
  const drained = gateway.runs.drain(deadline.signal);
  expect((await watched(gateway, short)).run.state).toBe(RunState.FINISHED);
  await eventually(async () => (await gateway.getRun({ id: long }, CALL)).run.summary.succeeded === 3);
  deadline.abort();
  await drained;
  expect((await watched(gateway, long)).run.state).toBe(RunState.CANCELLED);
  expect(await results(gateway, long)).toEqual(valuesOf(["sub-1", "sub-2", "sub-3"]));
});
