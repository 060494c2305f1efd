/** A setting is described once. The options, `--help`, configuration files and the spec's type all come from that. */
import { UserError } from "../core/errors.ts";
import { didYouMean } from "../text/suggest.ts";
import { checkValue, type Value } from "./values.ts";

export interface Option<T> {
  /** The letter of its short form. */
  readonly flag?: string;
  /** Its long form, without the dashes. */
  readonly long?: string;
  readonly value: Value<T>;
  /** For `--help`. Without it, the option is not listed. */
  readonly help?: string;
}

/** The key `maxOutput` is `--max-output` and `max_output(...)`, unless `long` or `config` says otherwise. */
export interface Setting<T = unknown> extends Omit<Option<T>, "long"> {
  /** False when it has no option of its own. */
  readonly long?: string | false;
  /**
   * Its name in a configuration file; "net.ipv4len" is `net(ipv4len(...))`.
   * A setting of the whole run is left out of configuration files unless it has one.
   */
  readonly config?: string;
  /** Further options that set it, as `-J` sets the engine. */
  readonly also?: readonly Option<T>[];
}

export type SettingTable = Readonly<Record<string, Setting>>;

/** The plain data that a table describes. */
export type ValuesOf<Table> = {
  readonly [Key in keyof Table]?: Table[Key] extends { readonly value: Value<infer T> } ? T : never;
};

/** Settings under one heading of `--help`. */
export interface SettingGroup {
  readonly title: string;
  /** Those that each machine has for itself. */
  readonly machine: SettingTable;
  /** Those of the whole run. */
  readonly run: SettingTable;
}

export type Scope = "machine" | "run";

function spell(key: string, separator: string): string {
  return key.replace(/[A-Z]/g, (capital) => separator + capital.toLowerCase());
}

export function optionsOf(key: string, setting: Setting): Option<unknown>[] {
  const { long = spell(key, "-"), also = [] } = setting;
  return long === false ? [...also] : [{ ...setting, long }, ...also];
}

export function configName(key: string, setting: Setting, scope: Scope): string | undefined {
  return setting.config ?? (scope === "machine" ? spell(key, "_") : undefined);
}

/** Runs `read`, and puts `name` in front of its complaint. */
export function named<T>(name: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${name} ${error.message}`) : error;
  }
}

/** Sets `key`, or adds to it if it is a list. */
export function assign(values: Record<string, unknown>, key: string, kind: Value<unknown>, value: unknown): void {
  if (!kind.repeats) values[key] = value;
  else if (values[key] === undefined) values[key] = [...(value as unknown[])];
  else (values[key] as unknown[]).push(...(value as unknown[]));
}

/** Checks an object that a program passed, and returns a copy that holds only plain data. */
export function checkValues<Table extends SettingTable>(table: Table, values: unknown): ValuesOf<Table> {
  if (typeof values !== "object" || values === null) throw new UserError("a spec must be an object of settings.");
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  const checked = given.map(([key, value]) => {
    if (!Object.hasOwn(table, key))
      throw new UserError(`unknown setting "${key}".${didYouMean(key, Object.keys(table))}`);
    return [key, named(`"${key}"`, () => checkValue(table[key].value, value))];
  });
  return Object.fromEntries(checked);
}
