/** Finds the machine that `-E` and `-e` name. */

import { UserError } from "../../core/errors.ts";
import { familyNamed } from "../../cpus/families.ts";
import type { Program } from "../../loaders/program.ts";
import { familyOf } from "../../machines/load.ts";
import { type RegistryEntry, registry } from "../../machines/registry.ts";
import { didYouMean } from "../../text/suggest.ts";

const TYPE_ALIASES = new Map([
  ["dec", "decstation"],
  ["decsystem", "decstation"],
]);

/** The types and subtypes of GXemul 0.7 that are not emulated here. */
const ONLY_IN_GXEMUL = `
  algor p4032 p5064 alpha alphabook1 alphaserver4100 3000/300 eb164 arc pica-61 pica magnum android-arm finow-x5-air
  sony-xperia-mini pmppc cats cobalt cyclonevh pmax 3100 2100 3min 5000/1xx 3maxplus 3max+ 5800 58x0 5400 maxine 5500
  5100 mipsmate dreamcast barei960 barem88k bareppc bareriscv baresh hpcarm ipaq jornada720 jornada728 hpcmips be-300
  be300 e-105 e105 agenda vr3 workpad z50 mobilepro770 mobilepro780 mobilepro800 mobilepro880 hpcsh jornada680
  jornada690 hp700rx iq80321 iyonix landisk usl-5p luna88k luna-88k luna-88k2 macppc g3 g4 g5 mvme88k mvme187 mvme188
  mvme197 mvmeppc mvme1600 mvme2100 mvme5500 netwinder playstation2 ps2 prep ibm6050 ibm6070 mvme2400 rpi sgi ip12 ip19
  ip20 ip22 indy ip24 ip27 ip28 ip30 octane ip32 o2 ip35 testm88k testppc testriscv testsh vocore`;

function namesOf({ name, aliases, type }: RegistryEntry): string[] {
  return [name, ...aliases, ...(type ? [type] : [])];
}

function listed(entries: readonly RegistryEntry[], conjunction: string): string {
  const names = entries.map(({ name }) => name);
  return names.length === 1 ? names[0] : `${names.slice(0, -1).join(", ")} ${conjunction} ${names.at(-1)}`;
}

/** The machines that a name, an alias, a type or the beginning of one could mean. There is at least one. */
function machinesNamed(given: string): RegistryEntry[] {
  const lowered = given.trim().toLowerCase();
  const wanted = TYPE_ALIASES.get(lowered) ?? lowered;
  const exact = registry.filter((entry) => namesOf(entry).includes(wanted));
  if (exact.length > 0) return exact;
  const all = `The machines are ${listed(registry, "and")}.`;
  if (wanted !== "" && ONLY_IN_GXEMUL.split(/\s+/).includes(wanted)) {
    throw new UserError(`GXemul's machine "${given}" is not supported.\n${all}`);
  }
  const begun = registry.filter((entry) => wanted !== "" && namesOf(entry).some((name) => name.startsWith(wanted)));
  if (begun.length > 0) return begun;
  throw new UserError(`unknown machine "${given}".${didYouMean(wanted, registry.flatMap(namesOf))}\n${all}`);
}

/** Undefined if neither name is given. */
export function findMachine(type: string | undefined, subtype: string | undefined): RegistryEntry | undefined {
  const given = [type, subtype].filter((name) => name !== undefined);
  if (given.length === 0) return undefined;
  const found = given.map(machinesNamed).reduce((some, others) => some.filter((entry) => others.includes(entry)));
  if (found.length === 1) return found[0];
  if (found.length === 0) throw new UserError(`"${type}" and "${subtype}" are different machines.\nGive only one.`);
  throw new UserError(`"${given.at(-1)}" could be ${listed(found, "or")}.\nName one of them.`);
}

/** The error for a spec that names no machine. */
export function noMachine(programs: readonly Program[]): UserError {
  const program = programs.findLast(familyOf);
  const family = program && familyOf(program);
  if (!family) return new UserError(`no machine was chosen.\nAdd -E with ${listed(registry, "or")}.`);
  const wrongOrder = program.target?.bigEndian ? ["malta", "3max"] : ["maltabe"];
  const fitting = registry.filter((entry) => entry.family === family && !wrongOrder.includes(entry.name));
  const otherWay = program.format === "elf" ? ', or use "gxemul-ts run" for a Linux program' : "";
  return new UserError(
    `no machine was chosen for ${program.name}, which is built for ${familyNamed(family).title}.\n` +
      `Add -E with ${listed(fitting, "or")}${otherWay}.`,
  );
}
