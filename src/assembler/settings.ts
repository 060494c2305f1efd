import type { SettingGroup, ValuesOf } from "../config/setting.ts";
import { inputPath, oneOf, onOff } from "../config/values.ts";

export const assembly = {
  title: "MIPS assembly",
  machine: {},
  run: {
    dialect: { value: oneOf("spim", "mars"), help: "Whose rules to follow, if not what the source suggests" },
    exceptionFile: { value: inputPath(), help: "A runtime to assemble first; also SPIM's -exception_file" },
    delaySlots: { value: onOff, help: "Run the instruction after each branch, as hardware does" },
  },
} as const satisfies SettingGroup;

export type AssemblyOptions = ValuesOf<typeof assembly.run>;

export function assemblyOptions({ dialect, exceptionFile, delaySlots }: AssemblyOptions): AssemblyOptions {
  return { dialect, exceptionFile, delaySlots };
}

const SPIM_OPTIONS = new Map([
  ["-file", "--dialect=spim"],
  ["-exception_file", "--exception-file"],
  ["-trap_file", "--exception-file"],
  ["-delayed_branches", "--delay-slots"],
]);

/** Turns SPIM's options into ours, wherever `takesOptions` says that one may follow the arguments so far. */
export function withSpimOptions(args: readonly string[], takesOptions: (before: string[]) => boolean): string[] {
  const result: string[] = [];
  for (const arg of args) {
    const ours = SPIM_OPTIONS.get(arg);
    result.push(ours && takesOptions(result) ? ours : arg);
  }
  return result;
}
