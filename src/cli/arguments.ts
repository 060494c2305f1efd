/** Reads a command line as GXemul's getopt does: bundles, attached values, and values that begin with a dash. */
import { parseArgs } from "node:util";
import {
  assign,
  named,
  type Option,
  optionsOf,
  type Scope,
  type SettingGroup,
  type ValuesOf,
} from "../config/setting.ts";
import type { AllOf } from "../config/spec.ts";
import { UserError } from "../core/errors.ts";
import { didYouMean } from "../core/suggest.ts";

export interface CommandLine<Group extends SettingGroup> {
  readonly machine: ValuesOf<AllOf<Group["machine"]>>;
  readonly run: ValuesOf<AllOf<Group["run"]>>;
  /** What is not an option. */
  readonly operands: readonly string[];
}

type BoundOption = Option<unknown> & { readonly key: string; readonly scope: Scope };

/** By name. Where two groups use one name, the later has it. */
function optionsByName(groups: readonly SettingGroup[]): Map<string, BoundOption> {
  const options = new Map<string, BoundOption>();
  for (const group of groups) {
    for (const scope of ["machine", "run"] as const) {
      for (const [key, setting] of Object.entries(group[scope])) {
        for (const option of optionsOf(key, setting)) {
          if (option.flag) options.set(`-${option.flag}`, { ...option, key, scope });
          if (option.long) options.set(`--${option.long}`, { ...option, key, scope });
        }
      }
    }
  }
  return options;
}

function tokenize(args: readonly string[], options: ReadonlyMap<string, BoundOption>) {
  const needingValues = [...options].filter(([, { value }]) => value.bare === undefined);
  const declared = needingValues.map(([name]) => [name.replace(/^--?/, ""), { type: "string" }]);
  return parseArgs({ args: [...args], options: Object.fromEntries(declared), strict: false, tokens: true }).tokens;
}

function unknownOption(name: string, argument: string, options: ReadonlyMap<string, BoundOption>): UserError {
  const longNames = [...options.keys()].filter((other) => other.startsWith("--"));
  const place = argument.startsWith(name) ? "" : ` in ${argument}`;
  const suggestion = argument.length > 2 ? didYouMean(name.startsWith("--") ? name : `-${argument}`, longNames) : "";
  return new UserError(`unknown option ${name}${place}.${suggestion}\nSee --help.`);
}

function readValue(name: string, { value }: BoundOption, text: string | undefined): unknown {
  if (text !== undefined && value.placeholder === undefined) throw new UserError(`${name} takes no value.`);
  if (text !== undefined) return named(name, () => value.parse(text));
  if (value.bare === undefined) throw new UserError(`${name} needs a value: ${name} ${value.placeholder}`);
  return value.bare;
}

/** With `stopAtOperand`, the first operand and all that follows it are operands, as for a program's own arguments. */
export function parseCommandLine<Group extends SettingGroup>(
  args: readonly string[],
  groups: readonly Group[],
  { stopAtOperand = false } = {},
): CommandLine<Group> {
  const options = optionsByName(groups);
  const line = { machine: {}, run: {}, operands: [] as string[] };
  for (const token of tokenize(args, options)) {
    if (token.kind === "positional") {
      line.operands.push(...(stopAtOperand ? args.slice(token.index) : [token.value]));
      if (stopAtOperand) break;
    } else if (token.kind === "option") {
      const { rawName: name, index } = token;
      // "-initrd" would otherwise be read as "-i -n itrd".
      if (/^-\w[\w-]{2,}$/.test(args[index]) && options.has(`-${args[index]}`)) {
        throw new UserError(`${args[index]} needs two dashes: -${args[index]}`);
      }
      const option = options.get(name);
      if (!option) throw unknownOption(name, args[index], options);
      assign(line[option.scope], option.key, option.value, readValue(name, option, token.value));
    }
  }
  return line as CommandLine<SettingGroup> as CommandLine<Group>;
}

/** The arguments without the first use of the option `flag` and its value, if it comes before every operand. */
export function withoutOption(
  args: readonly string[],
  groups: readonly SettingGroup[],
  flag: string,
): string[] | undefined {
  for (const token of tokenize(args, optionsByName(groups))) {
    if (token.kind !== "option") return undefined;
    if (token.rawName !== flag) continue;
    const bundled = args[token.index].slice(0, args[token.index].indexOf(flag[1]));
    return args.toSpliced(token.index, token.inlineValue ? 1 : 2, ...(bundled === "-" ? [] : [bundled]));
  }
  return undefined;
}
