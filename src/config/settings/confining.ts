/** The options that say what a program can see. */
import type { SettingGroup } from "../setting.ts";
import * as v from "../values.ts";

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
