/** Reads an `@configfile`. See docs/config-files.md. */
import { UserError } from "../core/errors.ts";
import { decodeText } from "../text/decode.ts";
import { didYouMean } from "../text/suggest.ts";
import { assign, configName, named, optionsOf, type Scope, type Setting } from "./setting.ts";
import { type MachineSpec, MOST_MACHINES, type RunSpec, tableOf } from "./spec.ts";
import { Scanner, type Token } from "./syntax.ts";
import type { Value } from "./values.ts";

const MOST_SETTINGS = 50_000;
const LONGEST_VALUE = 16_384;

/** What a file's meaning depends on, outside it. Each refuses with a `UserError`. */
export interface Surroundings {
  /** Where a file is that the text names. */
  locate(path: string): string;
  /** Returns nothing if neither name is given. */
  findMachine(type: string | undefined, subtype: string | undefined): unknown;
}

interface Entry {
  readonly key: string;
  readonly value: Value<unknown>;
}

/** Each name that a setting goes by, after its section and a dot if it is in one. */
function pathsOf(key: string, setting: Setting, scope: Scope): string[] {
  const name = configName(key, setting, scope);
  if (name === undefined) return [];
  if (scope === "run") return [name];
  // A machine's setting also goes by the long name of its option, unless that would hide a missing ")".
  const long = setting.long === false || key === "machine" ? name : (optionsOf(key, setting)[0].long ?? name);
  return [name, long.replaceAll("-", "_")].map((each) => `machine.${each}`);
}

/** The settings of each section by name. The top level is the section "". */
function sections(): Map<string, Map<string, Entry>> {
  const all = new Map<string, Map<string, Entry>>();
  for (const scope of ["run", "machine"] satisfies Scope[]) {
    for (const [key, setting] of Object.entries(tableOf(scope))) {
      for (const path of pathsOf(key, setting, scope)) {
        const [name, section = ""] = path.split(".").reverse();
        all.set(section, (all.get(section) ?? new Map()).set(name, { key, value: setting.value }));
      }
    }
  }
  return all;
}

function shown({ kind, text }: Token): string {
  return kind === "end" ? "the end of the file" : JSON.stringify(text.slice(0, 40));
}

class ConfigReader {
  private readonly sections = sections();
  private readonly run: Record<string, unknown> = {};
  private readonly machines: MachineSpec[] = [];
  private settings = 0;

  constructor(
    private readonly scanner: Scanner,
    private readonly surroundings: Surroundings,
  ) {}

  read(): RunSpec {
    this.readSection("", undefined, this.run);
    if (this.machines.length > 0) return { ...this.run, machines: this.machines };
    throw this.scanner.error(
      { at: 0 },
      'there is no machine.\nAdd one, as in: machine( type("testmips") load("kernel") )',
    );
  }

  /** Reads up to the ")" that matches `opening`, or to the end of the file if there is none. */
  private readSection(
    section: string,
    opening: Token | undefined,
    values: Record<string, unknown>,
  ): Map<string, Token> {
    const places = new Map<string, Token>();
    for (;;) {
      const token = this.scanner.next();
      if (token.kind === (opening ? ")" : "end")) return places;
      if (opening && token.kind === "end")
        throw this.scanner.error(opening, `this ${opening.text}( has no closing ")".`);
      if (token.kind !== "word")
        throw this.scanner.error(token, `expected the name of a setting, not ${shown(token)}.`);
      if (++this.settings > MOST_SETTINGS)
        throw this.scanner.error(token, `a file has at most ${MOST_SETTINGS} settings.`);
      const name = token.text.slice(0, LONGEST_VALUE).toLowerCase().replaceAll("-", "_");
      const entry = this.sections.get(section)?.get(name);
      // GXemul's manual ends its example with an ellipsis.
      if (name === "...") continue;
      if (entry) {
        this.readSetting(token, entry, values);
        places.set(entry.key, token);
      } else if (section === "" && (this.sections.has(name) || (name === "emul" && !opening))) {
        this.expect("(", token);
        if (name === "machine") this.readMachine(token);
        else this.readSection(name === "emul" ? "" : name, token, values);
      } else {
        throw this.scanner.error(token, this.unknown(token, name, section));
      }
    }
  }

  private readMachine(opening: Token): void {
    if (this.machines.length === MOST_MACHINES)
      throw this.scanner.error(opening, `a run has at most ${MOST_MACHINES} machines.`);
    const machine: MachineSpec & Record<string, unknown> = {};
    const places = this.readSection("machine", opening, machine);
    this.located(places.get("machine") ?? places.get("type") ?? opening, () => {
      if (this.surroundings.findMachine(machine.type, machine.machine)) return;
      throw new UserError('this machine has no type.\nAdd one, as in type("testmips"); -H lists them.');
    });
    this.machines.push(machine);
  }

  private readSetting(name: Token, { key, value }: Entry, values: Record<string, unknown>): void {
    this.expect("(", name);
    const token = this.scanner.next();
    if (token.kind !== "word" && token.kind !== "quoted") {
      throw this.scanner.error(token, `${name.text} needs a value, not ${shown(token)}.`);
    }
    if (token.text.length > LONGEST_VALUE) {
      throw this.scanner.error(
        token,
        `the value of ${name.text} is longer than the limit of ${LONGEST_VALUE} characters.`,
      );
    }
    this.expect(")", token, token.kind === "word" ? "\nA value with spaces needs quotes." : "");
    this.located(token, () => {
      const parsed = named(name.text, () => value.parse(token.text));
      assign(
        values,
        key,
        value,
        value.relocate ? value.parse(value.relocate(token.text, this.surroundings.locate)) : parsed,
      );
    });
  }

  private expect(kind: "(" | ")", after: Token, advice = ""): void {
    const token = this.scanner.next();
    if (token.kind === kind) return;
    throw this.scanner.error(token, `expected "${kind}" after ${shown(after)}, not ${shown(token)}.${advice}`);
  }

  private unknown(token: Token, name: string, section: string): string {
    if (/^(\/\/|\/\*|;)/.test(name))
      return `unexpected ${shown(token)}. A comment begins with "!", or is between { and }.`;
    if (this.sections.has(name)) return `${name}(...) cannot be inside ${section}(...). Is a ")" missing before it?`;
    const [home] = [...this.sections].find(([, entries]) => entries.has(name)) ?? [];
    if (home !== undefined) return `${shown(token)} belongs ${home ? `inside ${home}(...)` : "at the top level"}.`;
    const names = [...(this.sections.get(section)?.keys() ?? []), ...(section === "" ? this.sections.keys() : [])];
    return `unknown setting ${shown(token)}.${didYouMean(name, names.filter(Boolean))}`;
  }

  private located(token: Token, action: () => void): void {
    try {
      action();
    } catch (error) {
      throw error instanceof UserError ? this.scanner.error(token, error.message) : error;
    }
  }
}

export function parseConfig(name: string, bytes: Uint8Array, surroundings: Surroundings): RunSpec {
  const source = decodeText(bytes, name);
  if (source.includes("\0"))
    throw new UserError(`${name} is not a text file.\nTo load it into memory, leave the @ out.`);
  return new ConfigReader(new Scanner(name, source), surroundings).read();
}
