/** The command with no name: boot a machine, or the machines of a configuration file. */
import type { SettingGroup } from "../../config/setting.ts";
import { groups, type MachineSpec, overlaid, type RunOptions, type RunSpec } from "../../config/spec.ts";
import { onOff, text } from "../../config/values.ts";
import { UserError } from "../../core/errors.ts";
import { FileGuard } from "../../files/guard.ts";
import { parseCommandLine, withoutOption } from "../arguments.ts";
import { type Command, help } from "../command.ts";
import { runSession } from "../run-session.ts";

const information = {
  title: "Other",
  machine: {},
  run: {
    userMode: { flag: "u", value: text("MODE") },
    list: { flag: "H", value: onOff, help: "List the machines and CPU models" },
    help,
    version: { value: onOff, help: "Show the version" },
  },
} as const satisfies SettingGroup;

export const bootGroups = [...groups, information];

/** For GXemul 0.4's `-u MODE file args`, the arguments of `run`. The file itself tells the mode. */
export function userModeArguments(args: readonly string[]): string[] | undefined {
  return withoutOption(args, bootGroups, "-u");
}

async function specOf(
  machine: MachineSpec,
  options: RunOptions,
  operands: readonly string[],
  guard: FileGuard,
): Promise<RunSpec> {
  const configs = operands.filter((operand) => operand.startsWith("@"));
  const files = operands.filter((operand) => !operand.startsWith("@"));
  if (configs.length === 0) return { ...options, machines: [files.length > 0 ? { ...machine, files } : machine] };
  if (configs.length > 1) throw new UserError("only one @configfile can be given.\nPut all the machines in one file.");
  if (machine.type !== undefined || machine.machine !== undefined) {
    throw new UserError("-E and -e cannot be used with an @configfile.\nName the machine in the file, with type(...).");
  }
  // GXemul also takes the name as an argument of its own: "@ file".
  const path = configs[0].slice(1) || files.shift();
  if (!path) throw new UserError("@ needs the name of a configuration file: @FILE");
  guard.reads(path, "the configuration file");
  const { readConfig } = await import("../../session/open/read-config.ts");
  const spec = overlaid("run", readConfig(path), options);
  return { ...spec, machines: spec.machines.map((each) => overlaid("machine", each, { ...machine, files })) };
}

export const boot: Command = async (args, terminal) => {
  const { machine, run, operands } = parseCommandLine(args, bootGroups);
  const { help, list, version, userMode, ...options } = run;
  if (userMode !== undefined) throw new UserError("-u must come before the program's name.");
  if (args.length === 0) {
    throw new UserError('nothing to run.\nTry "gxemul-ts demo", or see "gxemul-ts --help".');
  }
  if (help || list || version) {
    const about = await import("../about.ts");
    terminal.write(help ? about.usage(bootGroups) : list ? await about.machineList() : about.version());
    return 0;
  }
  const guard = new FileGuard();
  return runSession(await specOf(machine, options, operands, guard), terminal, guard);
};
