/** What the user asked for, as plain data. The command line, configuration files and the library all produce it. */
import { UserError } from "../core/errors.ts";
import { assign, checkValues, type Scope, type SettingGroup, type SettingTable, type ValuesOf } from "./setting.ts";
import { debugging } from "./settings/debugging.ts";
import { automation, booting, execution, hardware, leftovers, reporting } from "./settings/machines.ts";
import { network } from "./settings/network.ts";
import { screens } from "./settings/screens.ts";

export const MOST_MACHINES = 64;

export const groups = [
  hardware,
  booting,
  execution,
  automation,
  debugging,
  screens,
  network,
  reporting,
  leftovers,
] as const;

/** A type with the members of every type in `Union`. */
export type AllOf<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

type Group = (typeof groups)[number];

/** One machine. */
export interface MachineSpec extends ValuesOf<AllOf<Group["machine"]>> {}

/** What concerns the whole run. */
export interface RunOptions extends ValuesOf<AllOf<Group["run"]>> {}

export interface RunSpec extends RunOptions {
  readonly machines: readonly MachineSpec[];
}

export function tableOf(scope: Scope, from: readonly SettingGroup[] = groups): SettingTable {
  return Object.assign({}, ...from.map((group) => group[scope]));
}

/** Checks a spec that came from a program or from a stored file. */
export function checkSpec(spec: RunSpec): RunSpec {
  if (!Array.isArray(spec?.machines) || spec.machines.length === 0 || spec.machines.length > MOST_MACHINES) {
    throw new UserError(`"machines" must be a list of 1 to ${MOST_MACHINES} machines.`);
  }
  const { machines, ...options } = spec;
  return {
    ...checkValues(tableOf("run"), options),
    machines: machines.map((machine) => checkValues(tableOf("machine"), machine)),
  } as RunSpec;
}

/** Checks a spec of one machine, whose settings and those of the run are side by side. */
export function checkFlatSpec(spec: MachineSpec & RunOptions): RunSpec {
  const machine = tableOf("machine");
  const entries = Object.entries(checkValues({ ...machine, ...tableOf("run") }, spec));
  return {
    ...Object.fromEntries(entries.filter(([key]) => !(key in machine))),
    machines: [Object.fromEntries(entries.filter(([key]) => key in machine))],
  };
}

/** `base` with `extra` on top of it. Lists are joined. */
export function overlaid<Values extends object>(scope: Scope, base: Values, extra: Partial<Values>): Values {
  const table = tableOf(scope);
  const values = structuredClone(base) as Record<string, unknown>;
  for (const [key, value] of Object.entries(extra)) if (key in table) assign(values, key, table[key].value, value);
  return values as Values;
}
