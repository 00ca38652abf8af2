import { createAuthenticator } from "@fornix/rpc/access";
import { formatAddress, loadGrpc } from "@fornix/rpc";
import { print } from "../../../cli/src/output.js";
import type { Part } from "./part.js";

/** It starts last, since its line says that the server is ready. */
export const GRPC: Part = {
  async start({ flags, topology, tokens, peers, served, onDefect }) {
    const { listen } = await loadGrpc();
    const listener = await listen(flags.listen, served, {
      onDefect,
      tls: topology.credentials?.tls,
      authenticator: tokens && createAuthenticator(tokens, peers),
      maxMessageBytes: flags.maxMessage,
      maxUploadBytes: flags.maxUpload,
      health: flags.health,
    });
    if (listener.health) print(`health on ${formatAddress(listener.health)}`);
    print(`listening on ${formatAddress(listener.address)}`);
    return listener;
  },
};
