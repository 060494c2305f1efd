import { randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";

/** With any port, since a tunnel may bring the viewer to another. A name that merely resolves to loopback is refused. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;

/** Decides which requests get in. Every address of the viewer starts with a secret token. */
export class Gate {
  readonly token = randomBytes(16).toString("hex");

  /** The part of the path after the token, or undefined if the request is refused. */
  admit({ url = "", headers: { host = "", origin } }: IncomingMessage): string | undefined {
    if (!LOOPBACK_HOST.test(host) || (origin !== undefined && origin !== `http://${host}`)) return undefined;
    const [, token, rest] = /^\/([0-9a-f]{32})([^?]*)/.exec(url) ?? [];
    return token && timingSafeEqual(Buffer.from(token), Buffer.from(this.token)) ? rest : undefined;
  }
}
