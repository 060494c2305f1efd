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

function formatOption({ flag, long, value, help = "" }: Option<unknown>): string {
  const names = flag && long ? `-${flag}, --${long}` : flag ? `-${flag}` : `    --${long}`;
  const operand = value.bare === undefined ? ` ${value.placeholder}` : `[=${value.placeholder}]`;
  const usage = `  ${names}${value.placeholder ? operand : ""}`;
  if (usage.length + 2 <= HELP_COLUMN) return wrap(usage.padEnd(HELP_COLUMN), help);
  return `${usage}\n${wrap(" ".repeat(HELP_COLUMN), help)}`;
}

/** The options of `groups`, each group under its title, between the texts `before` and `after`. */
export function formatHelp(before: string, groups: readonly SettingGroup[], after = ""): string {
  const sections = groups.map(({ title, machine, run }) => {
    const options = Object.entries({ ...machine, ...run }).flatMap(([key, setting]) => optionsOf(key, setting));
    const lines = options.filter((option) => option.help).map(formatOption);
    return lines.length === 0 ? "" : [`${title}:`, ...lines].join("\n");
  });
  return `${[before, ...sections, after].filter((section) => section !== "").join("\n\n")}\n`;
}
