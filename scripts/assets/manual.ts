import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { NOTES, USAGE } from "../../src/cli/about.ts";
import { bootGroups } from "../../src/cli/commands/boot.ts";
import { listedOptions, synopsis } from "../../src/cli/help.ts";
import { registry } from "../../src/machines/registry.ts";

const roff = (text: string): string => text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replace(/^[.']/gm, "\\&$&");

function manPage(): string {
  const sections = bootGroups.flatMap((group) => [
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
`;
}

function completion(): string {
  const options = bootGroups.flatMap(listedOptions).flatMap(({ long }) => (long ? [`--${long}`] : []));
  return `# For bash, and for zsh after "autoload bashcompinit; bashcompinit".
_gxemul_ts() {
  local word=\${COMP_WORDS[COMP_CWORD]} choices=
  case \${COMP_WORDS[COMP_CWORD - 1]} in
    -E | -e | --machine) choices="${registry.map(({ name }) => name).join(" ")}" ;;
    --engine) choices="jit interpreter" ;;
    *) if [[ $word == -* ]]; then choices="${options.join(" ")}"
       elif [[ $COMP_CWORD == 1 && -n $word ]]; then choices="run test demo disk"; fi ;;
  esac
  COMPREPLY=($(compgen -W "$choices" -- "$word"))
}
complete -o default -F _gxemul_ts gxemul-ts
`;
}

/** The man page and the shell completion come from the same settings as `--help`. */
export default function writeManual(out: string): void {
  mkdirSync(out, { recursive: true });
  writeFileSync(join(out, "gxemul-ts.1"), manPage());
  writeFileSync(join(out, "completion.bash"), completion());
}
