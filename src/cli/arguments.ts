/** Reads a command line with yargs, into the settings that some groups describe. */
import yargs from "yargs";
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
import { didYouMean } from "../text/suggest.ts";
import { type SpelledOut, spellOut, type Use } from "./getopt.ts";

export interface CommandLine<Group extends SettingGroup> {
  readonly machine: ValuesOf<AllOf<Group["machine"]>>;
  readonly run: ValuesOf<AllOf<Group["run"]>>;
  /** What is not an option. */
  readonly operands: readonly string[];
}

type BoundOption = Option<unknown> & { readonly key: string; readonly scope: Scope };

type Options = ReadonlyMap<string, BoundOption>;

/** By name. Where two groups use one name, the later has it. */
function optionsByName(groups: readonly SettingGroup[]): Options {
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

/** Values and operands stay text, even if they begin with a dash, and an option has no spelling but its own. */
const AS_TYPED = {
  "boolean-negation": false,
  "camel-case-expansion": false,
  "dot-notation": false,
  "nargs-eats-options": true,
  "parse-numbers": false,
  "parse-positional-numbers": false,
} as const;

function spelledOut(args: readonly string[], options: Options, stopAtOperand: boolean): SpelledOut {
  return spellOut(args, (name) => options.has(name) && options.get(name)?.value.bare === undefined, stopAtOperand);
}

function optionOf({ name, argument }: Use, options: Options): BoundOption {
  // "-initrd" would otherwise be read as "-i -n itrd".
  if (/^-\w[\w-]{2,}$/.test(argument) && options.has(`-${argument}`)) {
    throw new UserError(`${argument} needs two dashes: -${argument}`);
  }
  const option = options.get(name);
  if (option) return option;
  const longNames = [...options.keys()].filter((other) => other.startsWith("--"));
  const place = argument.startsWith(name) ? "" : ` in ${argument}`;
  const suggestion = argument.length > 2 ? didYouMean(name.startsWith("--") ? name : `-${argument}`, longNames) : "";
  throw new UserError(`unknown option ${name}${place}.${suggestion}\nSee --help.`);
}

/** The operands, and for each name its values in order. An option that is used without one says nothing more. */
function parse({ words, uses }: SpelledOut): { operands: string[]; values: Map<string, string[]> } {
  const bare = new Set(uses.filter(({ hasValue }) => !hasValue).map(({ index }) => index));
  const names = [...new Set(uses.filter(({ hasValue }) => hasValue).map(({ name }) => name))];
  const keyOf = (name: string): string => name.replace(/^--?/, "");
  const parsed = yargs()
    .parserConfiguration(AS_TYPED)
    .detectLocale(false)
    .help(false)
    .version(false)
    .options(Object.fromEntries(names.map((name) => [keyOf(name), { type: "string", nargs: 1 } as const])))
    .parseSync(words.filter((_, index) => !bare.has(index)));
  return {
    operands: parsed._.map(String),
    values: new Map(names.map((name) => [name, [parsed[keyOf(name)]].flat().map(String)])),
  };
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
  const spelled = spelledOut(args, options, stopAtOperand);
  const used = spelled.uses.map((use) => ({ ...use, option: optionOf(use, options) }));
  const { operands, values } = parse(spelled);
  const line = { machine: {}, run: {}, operands };
  for (const { name, hasValue, option } of used) {
    const text = hasValue ? values.get(name)?.shift() : undefined;
    assign(line[option.scope], option.key, option.value, readValue(name, option, text));
  }
  return line as CommandLine<SettingGroup> as CommandLine<Group>;
}

/** The arguments without the first use of the option `flag` and its value, if it comes before every operand. */
export function withoutOption(
  args: readonly string[],
  groups: readonly SettingGroup[],
  flag: string,
): string[] | undefined {
  const use = spelledOut(args, optionsByName(groups), true).uses.find(({ name }) => name === flag);
  if (!use) return undefined;
  const letter = use.argument.indexOf(flag[1]);
  const isAttached = letter < use.argument.length - 1;
  return args.toSpliced(use.position, isAttached ? 1 : 2, ...(letter > 1 ? [use.argument.slice(0, letter)] : []));
}
