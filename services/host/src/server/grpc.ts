import { formatAddress, loadGrpc } from "@fornix/rpc";
import { createAuthenticator } from "@fornix/rpc/access";
import type { Part } from "./part.js";

/** It starts last, since its line says that the server is ready. */
export const GRPC: Part = {
  async start({ flags, topology, tokens, peers, wired, onDefect, announce }) {
    const { listen } = await loadGrpc();
    const listener = await listen(flags.listen, wired.served, {
      onDefect,
      tls: topology.credentials?.tls,
      authenticator: tokens && createAuthenticator(tokens, peers),
      maxMessageBytes: flags.maxMessage,
      maxUploadBytes: flags.maxUpload,
      health: flags.health,
    });
    if (listener.health) announce(`health on ${formatAddress(listener.health)}`);
    announce(`listening on ${formatAddress(listener.address)}`);
    return listener;
  },
};
