import { type Option, optionsOf, type SettingGroup } from "../config/setting.ts";

const WIDTH = 80;
const HELP_COLUMN = 29;

/** Breaks `text` into lines of at most 80 columns. The first begins with `lead`, and the rest line up with it. */
export function wrap(lead: string, text: string): string {
  const lines = [""];
  for (const word of text.split(" ")) {
    const line = lines.pop() ?? "";
    if (line === "") lines.push(word);
    else if (lead.length + line.length + 1 + word.length <= WIDTH) lines.push(`${line} ${word}`);
    else lines.push(line, word);
  }
  return lead + lines.join(`\n${" ".repeat(lead.length)}`);
}

export function listedOptions({ machine, run }: SettingGroup): Option<unknown>[] {
  const options = Object.entries({ ...machine, ...run }).flatMap(([key, setting]) => optionsOf(key, setting));
  return options.filter((option) => option.help);
}

/** Its names and its operand: "-M, --memory MIB". */
export function synopsis({ flag, long, value }: Option<unknown>): string {
  const names = flag && long ? `-${flag}, --${long}` : flag ? `-${flag}` : `    --${long}`;
  const operand = value.bare === undefined ? ` ${value.placeholder}` : `[=${value.placeholder}]`;
  return names + (value.placeholder ? operand : "");
}

function formatOption(option: Option<unknown>): string {
  const { help = "" } = option;
  const usage = `  ${synopsis(option)}`;
  if (usage.length + 2 <= HELP_COLUMN) return wrap(usage.padEnd(HELP_COLUMN), help);
  return `${usage}\n${wrap(" ".repeat(HELP_COLUMN), help)}`;
}

/** The options of `groups`, each group under its title, between the texts `before` and `after`. */
export function formatHelp(before: string, groups: readonly SettingGroup[], after = ""): string {
  const sections = groups.map((group) => {
    const lines = listedOptions(group).map(formatOption);
    return lines.length === 0 ? "" : [`${group.title}:`, ...lines].join("\n");
  });
  return `${[before, ...sections, after].filter((section) => section !== "").join("\n\n")}\n`;
}
