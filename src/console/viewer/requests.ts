/**
 * Everything that a page may ask for. None of it names anything on the host.
 * The checks are written out because loading a schema library would take longer than all the rest of the viewer.
 */

type Check<T> = (value: unknown) => value is T;

function whole(least: number, most: number): Check<number> {
  return (value): value is number => Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
}

const index = whole(0, Infinity);
const distance = whole(-0x8000, 0x7fff);
const flag = (value: unknown): value is boolean => typeof value === "boolean";
const keyName = (value: unknown): value is string => typeof value === "string" && /^\w{1,32}$/.test(value);
const text = (value: unknown): value is string => typeof value === "string";
const bytes = (value: unknown): value is number[] => Array.isArray(value) && value.every(whole(0, 0xff));

/** The fields of each type of request. */
const REQUESTS = {
  /** Pictures come only from the machine that the page shows. */
  watch: { machine: index },
  /** The page has drawn one more picture. */
  drawn: {},
  pause: { paused: flag },
  saveState: {},
  reset: { machine: index },
  powerOff: { machine: index },
  key: { machine: index, code: keyName, down: flag },
  /** Text to type on the keyboard. */
  paste: { machine: index, text },
  stopPaste: { machine: index },
  mouse: { machine: index, dx: distance, dy: distance, wheel: distance, buttons: whole(0, 7) },
  serial: { machine: index, port: index, bytes },
};

type Checked<Fields> = { readonly [Name in keyof Fields]: Fields[Name] extends Check<infer T> ? T : never };
type Type = keyof typeof REQUESTS;
export type Request = { [Each in Type]: { readonly type: Each } & Checked<(typeof REQUESTS)[Each]> }[Type];

export function parseRequest(json: string): Request | undefined {
  try {
    const { type, ...fields } = JSON.parse(json);
    if (typeof type !== "string" || !Object.hasOwn(REQUESTS, type)) return undefined;
    const checks = Object.entries<Check<unknown>>(REQUESTS[type as Type]);
    const valid = Object.keys(fields).length === checks.length && checks.every(([name, check]) => check(fields[name]));
    return valid ? { type, ...fields } : undefined;
  } catch {
    return undefined;
  }
}
