/** Everything that a page may ask for. None of it names anything on the host. */
import { z } from "zod";

const index = z.int().min(0);
const distance = z.int().min(-0x8000).max(0x7fff);
const request = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.strictObject({ type: z.literal(type), ...shape });

const REQUEST = z.discriminatedUnion("type", [
  /** Pictures come only from the machine that the page shows. */
  request("watch", { machine: index }),
  /** The page has drawn one more picture. */
  request("drawn", {}),
  request("pause", { paused: z.boolean() }),
  request("reset", { machine: index }),
  request("powerOff", { machine: index }),
  request("key", { machine: index, code: z.string().regex(/^\w{1,32}$/), down: z.boolean() }),
  request("mouse", { machine: index, dx: distance, dy: distance, wheel: distance, buttons: index.max(7) }),
  request("serial", { machine: index, port: index, bytes: z.array(index.max(0xff)) }),
]);

export type Request = z.infer<typeof REQUEST>;

export function parseRequest(text: string): Request | undefined {
  try {
    return REQUEST.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
