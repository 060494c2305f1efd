import { UserError } from "../../core/errors.ts";
import type { SettingGroup, ValuesOf } from "../setting.ts";
import { inputPath, oneOf, onOff, text } from "../values.ts";

export const assembly = {
  title: "MIPS assembly",
  machine: {},
  run: {
    dialect: { value: oneOf("spim", "mars"), help: "Whose rules to follow, if not what the source suggests" },
    exceptionFile: { value: inputPath(), help: "A runtime to assemble first; also SPIM's -exception_file" },
    entry: { value: text("LABEL"), help: "Start there; MARS's sm is --entry main" },
    delaySlots: { value: onOff, help: "Run the instruction after each branch, as hardware does" },
  },
} as const satisfies SettingGroup;

type Options = ValuesOf<typeof assembly.run>;

export function assemblyOptions({ dialect, exceptionFile, entry, delaySlots }: Options): Options {
  return { dialect, exceptionFile, entry, delaySlots };
}

const SPIM_OPTIONS = new Map([
  ["-file", "--dialect=spim"],
  ["-exception_file", "--exception-file"],
  ["-f", "--dialect=spim"],
  ["-ef", "--exception-file"],
  ["-trap_file", "--exception-file"],
  ["-delayed_branches", "--delay-slots"],
]);

/** These ask for what is so anyway, or size a segment, which grows by itself here. */
const NEEDLESS =
  /^-(asm|(no)?(exception|trap|quiet)|nomapped_io|(s(text|data|stack|ktext|kdata)|l(data|stack|kdata)))$/;
const SIZES = /^-[sl]/;
const UNSUPPORTED = ["-bare", "-delayed_loads", "-mapped_io"];

/** Turns SPIM's options into ours, wherever `takesOptions` says that one may follow the arguments so far. */
export function withSpimOptions(args: readonly string[], takesOptions: (before: string[]) => boolean): string[] {
  const result: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at];
    const ours = SPIM_OPTIONS.get(arg);
    if (!((ours || NEEDLESS.test(arg) || UNSUPPORTED.includes(arg)) && takesOptions(result))) result.push(arg);
    else if (ours) result.push(ours);
    else if (UNSUPPORTED.includes(arg)) throw new UserError(`SPIM's ${arg} is not supported.\nLeave it out.`);
    else if (SIZES.test(arg)) at++;
  }
  return result;
}
