/** Lets a markers back end on this machine pull the images of the element that it is computing, and nothing else. */
import { randomBytes } from "node:crypto";
import type { BackEnds } from "@fornix/components";
import type { Call, ComputeRequest, Markers, Preprocessing, Source } from "@fornix/contracts";
import { FornixError, required } from "@fornix/errors";
import { formatAddress, isLoopback, type Listener, loadGrpc } from "@fornix/rpc";
import { type BackEnd, DEFINITIONS } from "./topology.js";

export interface ImageProxy {
  /** The back ends, with a loan in each request to one that is on loopback. */
  readonly attachTo: (backEnds: BackEnds<Markers>) => BackEnds<Markers>;
  readonly close: () => Promise<void>;
}

const denied = (): FornixError =>
  new FornixError(
    "denied",
    "This address serves only the element of a call in progress. Hand its source back unchanged.",
  );

/** It listens, on a free port of loopback, only once it is needed. */
export function createImageProxy(preprocessing: Preprocessing, connected: readonly BackEnd[]): ImageProxy {
  const lent = new Map<string, { source: Source; call: Call }>();
  let listening: Promise<Listener> | undefined;

  /** Of what the borrower says, only the ticket counts. It acts for the caller whose element it computes. */
  function redeemTicket(ticket = "", { signal }: Call): { source: Source; call: Call } {
    const loan = lent.get(ticket);
    if (!loan) throw denied();
    return { source: loan.source, call: { ...loan.call, signal } };
  }

  function own<R extends { source?: Source }>(request: R, borrower: Call): [R, Call] {
    const { source, call } = redeemTicket(request.source?.loan?.ticket, borrower);
    return [{ ...request, source }, call];
  }

  const refuse = (): never => {
    throw denied();
  };

  const service: Preprocessing = {
    describe: refuse,
    check: refuse,
    readBranches: refuse,
    warpImage: refuse,
    warpPoints: refuse,
    openImage: (request, call) => preprocessing.openImage(...own(request, call)),
    readImage: (request, call) => preprocessing.readImage(...own(request, call)),
    readMask: (request, call) => preprocessing.readMask(...own(request, call)),
    readFile({ path, ticket }, borrower) {
      const { source, call } = redeemTicket(ticket, borrower);
      if (!source.files.some((file) => file.path === path || file.rightPath === path || file.sidecars.includes(path)))
        refuse();
      return preprocessing.readFile({ path }, call);
    },
  };

  async function grantAccess(
    request: ComputeRequest,
    call: Call,
  ): Promise<{ request: ComputeRequest; end: () => void }> {
    const source = required(request.source, "The source");
    const served = [{ definition: DEFINITIONS.preprocessing, service }];
    listening ??= loadGrpc().then(({ listen }) => listen({ host: "127.0.0.1", port: 0 }, served));
    const loan = { address: formatAddress((await listening).address), ticket: randomBytes(24).toString("hex") };
    lent.set(loan.ticket, { source, call });
    return { request: { ...request, source: { ...source, loan } }, end: () => void lent.delete(loan.ticket) };
  }

  const borrowing = (backEnd: Markers): Markers => ({
    ...backEnd,
    async estimate(given, call) {
      const { request, end } = await grantAccess(given, call);
      return backEnd.estimate(request, call).finally(end);
    },
    async *compute(given, call) {
      const { request, end } = await grantAccess(given, call);
      try {
        yield* backEnd.compute(request, call);
      } finally {
        end();
      }
    },
  });
  const isNear = (name: string): boolean =>
    connected.some((each) => each.role === "markers" && each.name === name && each.addresses.every(isLoopback));

  return {
    attachTo: (backEnds) => new Map([...backEnds].map(([name, each]) => [name, isNear(name) ? borrowing(each) : each])),
    close: async () => (await listening?.catch(() => undefined))?.close(),
  };
}
