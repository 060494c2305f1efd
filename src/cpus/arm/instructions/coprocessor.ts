/** A4.10: moves to and from coprocessors 14 and 15. VFP and NEON have tables of their own, and there are no others. */
import type { Decoder } from "../decoder.ts";
import { type AnyFields, type Instruction, instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { PC } from "../psr.ts";
import type { SystemRegister } from "../system-registers.ts";

/** There is no debug unit, which is what a DBGDIDR of zero says. */
const DEBUG_REGISTER: SystemRegister = { read: (cpu) => cpu.constant(0), write: () => {} };

/** The register, if the current mode may reach it. */
function find(cpu: Decoder, { p, o, x, y, q }: AnyFields, write: boolean): SystemRegister | undefined {
  const name = x === undefined ? `${o} c${y}` : `${o} c${x} c${y} ${q}`;
  const debug = cpu.has(Feature.V6) ? DEBUG_REGISTER : undefined;
  const register = p ? cpu.core.systemRegisters.find(name) : debug;
  return cpu.privileged || register?.user === "write" || (register?.user === "read" && !write) ? register : undefined;
}

function read(cpu: Decoder, fields: AnyFields): void {
  const { t, u } = fields;
  const register = find(cpu, fields, false);
  if (!register?.read) {
    cpu.undefined();
    return;
  }
  const value = register.read(cpu, 0);
  if (u !== undefined) cpu.set(u, register.read(cpu, 1));
  if (t === PC) cpu.flags.setBits(value);
  else cpu.set(t, value);
}

function write(cpu: Decoder, fields: AnyFields): void {
  const { t, u } = fields;
  const register = find(cpu, fields, true);
  if (!register?.write) {
    cpu.undefined();
    return;
  }
  register.write(cpu, cpu.get(t), u === undefined ? cpu.constant(0) : cpu.get(u));
  cpu.fpuChecked = false;
}

/** Thumb has the encoding that ARM has for the condition "always". */
function transfer(name: string, operands: string, bits: string, run: typeof read, needs = 0): Instruction[] {
  return instruction<string, string>(
    ({ p, t }: AnyFields) =>
      `${name}{c} ${14 + p}, {o:u}, ${name === "mrc" && t === PC ? "APSR_nzcv" : "{t}"}, ${operands}`,
    { arm: bits, thumb: `1110 ${bits}` },
    run,
    { needs },
  );
}

export const coprocessorInstructions = [
  transfer("mcr", "cr{x:u}, cr{y:u}, {{q:u}}", "1110 ooo 0 xxxx tttt 111p qqq 1 yyyy", write),
  transfer("mrc", "cr{x:u}, cr{y:u}, {{q:u}}", "1110 ooo 1 xxxx tttt 111p qqq 1 yyyy", read),
  transfer("mcrr", "{u}, cr{y:u}", "11000100 uuuu tttt 111p oooo yyyy", write, Feature.V5),
  transfer("mrrc", "{u}, cr{y:u}", "11000101 uuuu tttt 111p oooo yyyy", read, Feature.V5),
];
