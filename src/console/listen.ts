import { once } from "node:events";
import type { AddressInfo, Server } from "node:net";
import { UserError } from "../core/errors.ts";
import { LOOPBACK } from "../core/network.ts";

const CAUSES: Record<string, string | undefined> = {
  EADDRINUSE: "another program is using it",
  EACCES: "you are not allowed to use it",
};

/** Listens on a loopback port, or on any free one when `port` is 0, and returns its number. */
export async function listenOnLoopback(server: Server, port: number, what: string, wayOut: string): Promise<number> {
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new UserError(`cannot serve ${what} on port ${port}: ${CAUSES[code] ?? message}.\n${wayOut}`);
  }
  // From here on an error is one connection that could not be accepted, which must not end the run.
  server.on("error", () => {});
  return (server.address() as AddressInfo).port;
}
