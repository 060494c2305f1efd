/** The options that say what a program can see. */
import type { SettingGroup, ValuesOf } from "../config/setting.ts";
import * as v from "../config/values.ts";
import type { Confinement } from "./interface.ts";

export const confining = {
  title: "What the program sees",
  machine: {},
  run: {
    libraryRoot: { flag: "L", value: v.path("DIR"), help: "Look for absolute paths, such as libraries, here first" },
    allow: { value: v.listOf(v.path("PATH")), help: "Let it read a file or a folder" },
    allowWrite: { value: v.listOf(v.path("PATH")), help: "Let it change a file or a folder too" },
    env: { value: v.listOf(v.text("NAME[=VALUE]")), help: "Set a variable, or pass on the host's" },
  },
} as const satisfies SettingGroup;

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
