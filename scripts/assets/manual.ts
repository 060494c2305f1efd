import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { NOTES, USAGE } from "../../src/cli/about.ts";
import type { Command } from "../../src/cli/command.ts";
import { bootGroups } from "../../src/cli/commands/boot.ts";
import { listedOptions, synopsis } from "../../src/cli/help.ts";
import type { Terminal } from "../../src/console/terminal.ts";
import { registry } from "../../src/machines/registry.ts";

/** Each command, with the words that may come straight after it. */
const COMMANDS = { run: "", test: "", demo: "mips arm x86", disk: "create overlay info merge" };

/** The `--help` of each command. */
type Helps = readonly (readonly [name: string, text: string])[];

const roff = (text: string): string => text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replace(/^[.']/gm, "\\&$&");

async function helpOf(name: string): Promise<Helps[number]> {
  const { main }: { main: Command } = await import(`../../src/cli/commands/${name}.ts`);
  let text = "";
  await main(["--help"], { write: (more: string) => (text += more) } as unknown as Terminal);
  return [name, text];
}

function manPage(helps: Helps): string {
  const sections = bootGroups
    .filter((group) => listedOptions(group).length > 0)
    .flatMap((group) => [
      `.SS ${group.title}`,
      ...listedOptions(group).flatMap((option) => [
        ".TP",
        `\\fB${roff(synopsis(option).trim())}\\fR`,
        roff(option.help ?? ""),
      ]),
    ]);
  return `.TH GXEMUL\\-TS 1
.SH NAME
gxemul\\-ts \\- emulate MIPS, ARM and x86\\-64 machines
.SH SYNOPSIS
.nf
${roff(USAGE)}
.fi
.SH OPTIONS
${sections.join("\n")}
.SH NOTES
.nf
${roff(NOTES)}
.fi
.SH COMMANDS
${helps.map(([name, text]) => `.SS ${name}\n.nf\n${roff(text)}.fi`).join("\n")}
`;
}

function completion(helps: Helps): string {
  const options = bootGroups.flatMap(listedOptions);
  const commands = helps.map(([name, text]) => {
    const own = text.match(/(?<=^ {2}(?:-\w,| {3}) )--[\w-]+/gm) ?? [];
    return `    ${name}) options="${own.join(" ")}" words="${COMMANDS[name as keyof typeof COMMANDS]}" ;;`;
  });
  const choices = options.flatMap(({ long, value: { placeholder = "" } }) =>
    placeholder.includes("|") ? [`    --${long}) choices="${placeholder.replaceAll("|", " ")}" ;;`] : [],
  );
  return `# For bash, and for zsh after "autoload bashcompinit; bashcompinit".
_gxemul_ts() {
  local word=\${COMP_WORDS[COMP_CWORD]} options words= choices=
  case \${COMP_WORDS[1]} in
${commands.join("\n")}
    *) options="${options.flatMap(({ long }) => (long ? [`--${long}`] : [])).join(" ")}" ;;
  esac
  case \${COMP_WORDS[COMP_CWORD - 1]} in
    -E | -e | --machine | --type) choices="${registry.map(({ name }) => name).join(" ")}" ;;
${choices.join("\n")}
    *) if [[ $word == -* ]]; then choices=$options
       elif [[ $COMP_CWORD == 2 ]]; then choices=$words
       elif [[ $COMP_CWORD == 1 && -n $word ]]; then
         COMPREPLY=($(compgen -W "${Object.keys(COMMANDS).join(" ")}" -- "$word"))
         # A file whose name begins like a command's must still be offered.
         [[ \${#COMPREPLY[@]} == 0 ]] || while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen -f -- "$word")
         return 0
       fi ;;
  esac
  COMPREPLY=($(compgen -W "$choices" -- "$word"))
}
complete -o default -o filenames -F _gxemul_ts gxemul-ts
`;
}

/** The man page and the shell completion come from the same settings as `--help`. */
export default async function writeManual(out: string): Promise<void> {
  const helps = await Promise.all(Object.keys(COMMANDS).map(helpOf));
  mkdirSync(out, { recursive: true });
  writeFileSync(join(out, "gxemul-ts.1"), manPage(helps));
  writeFileSync(join(out, "completion.bash"), completion(helps));
}
