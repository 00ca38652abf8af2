import { setTimeout } from "node:timers/promises";
import { openDatabase } from "@fornix/gateway";
import { CALL } from "../support/embedded.js";
import { newDatabase, PASSWORD, startPostgres } from "../support/postgres.js";
import { describeSharedRuns, joining, LEASE_SECONDS } from "./shared.js";
import { eventually, authenticator, study, submit, watched } from "./support.js";

let postgres;
beforeAll(async () => (postgres = await startPostgres()));

describeSharedRuns(() => postgres.url);

test("active work outlasts an outage of the database that is longer than a lease", async () => {
  const url = await newDatabase(postgres.url);
  const [first, second] = [authenticator((name) => name === "sub-1"), authenticator((name) => name === "sub-2")];
  const computing = (name, call) => Promise.all([first, second].map((each) => each.computing(name, call)));
  const [gateway, other] = [await joining(url, { computing }), await joining(url, { computing })];
  const id = await submit(gateway, study(2).request());
  const computed = () => [...gateway.computed, ...other.computed];
  await eventually(() => computed().length === 2);
  await postgres.crash();
  first.open();
  await expect(gateway.getRun({ id }, CALL)).rejects.toMatchObject({ kind: "unavailable" });
  await setTimeout(1500 * LEASE_SECONDS);
  await postgres.start();
  await setTimeout(1000 * LEASE_SECONDS);
  second.open();
  expect((await watched(gateway, id)).run.summary.succeeded).toBe(2);
  expect(computed()).toHaveLength(2);
  expect(gateway.reports.map(({ message }) => message)).toEqual([expect.stringMatching(/Cannot use the database/)]);
});

test("a database that cannot be used is named without its password", async () => {
  for (const [url, reason] of [
    [postgres.url.replace(PASSWORD, `${PASSWORD}x`), /authentication failed/],
    [`${postgres.url}_absent`, /does not exist/],
    [`host=127.0.0.1 password=${PASSWORD}`, /as a URL/],
  ]) {
    const { message } = await openDatabase(url).catch((error) => error);
    expect([message, message.includes(PASSWORD)]).toEqual([expect.stringMatching(reason), false]);
  }
});
