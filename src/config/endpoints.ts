import { type Endpoint, LOOPBACK } from "../core/network.ts";

/** Reads `HOST:PORT`, or `PORT` for one on loopback. */
export function parseEndpoint(text: string): Endpoint | undefined {
  const [, host = LOOPBACK, port] = /^(?:([\w.-]+):)?(\d+)$/.exec(text) ?? [];
  return Number(port) <= 0xffff ? { host, port: Number(port) } : undefined;
}

/** Reads `[ADDRESS:]PORT:GUESTPORT`. */
export function parseForward(text: string): { from: Endpoint; to: number } | undefined {
  const [, start = "", end] = /^(.*):(\d+)$/.exec(text) ?? [];
  const from = parseEndpoint(start);
  const to = Number(end);
  return from && to > 0 && to <= 0xffff ? { from, to } : undefined;
}
