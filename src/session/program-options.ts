import type { ValuesOf } from "../config/setting.ts";
import type { confining } from "../config/settings/confining.ts";
import type { Confinement } from "../programs/interface.ts";

type Options = ValuesOf<typeof confining.run>;

export function confinementOf({ libraryRoot, allow, allowWrite }: Options): Confinement {
  return { libraryRoot, readable: allow, writable: allowWrite };
}

/** The host's variables can hold secrets, and they move the stack, so a program gets only those that are named. */
export function environmentOf({ env = [] }: Options): Record<string, string> {
  const given = env.flatMap((text) => {
    const [name, ...rest] = text.split("=");
    const value = rest.length > 0 ? rest.join("=") : process.env[name];
    return value === undefined ? [] : [[name, value]];
  });
  return { PATH: "/usr/bin:/bin", HOME: "/tmp", ...Object.fromEntries(given) };
}
