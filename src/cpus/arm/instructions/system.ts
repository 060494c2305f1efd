/** A4.5, A4.8, A4.9 and B9.3: status registers, hints, and the instructions that raise exceptions. */
import { hex } from "../../../core/bits.ts";
import type { I32 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { Exception } from "../exceptions.ts";
import { Sleep } from "../helpers.ts";
import { type AnyFields, type Instruction, instruction } from "../instruction.ts";
import { Fault } from "../mmu.ts";
import { Feature } from "../models.ts";
import { Mode, Psr } from "../psr.ts";
import { expandImmediate, immediateSyntax } from "./shifter.ts";

const V6 = { needs: Feature.V6 };
const USER_WRITABLE = Psr.Q | Psr.GE | Psr.E;

/** Kernels mask and unmask interrupts all the time, so only a new mode, or an interrupt let in, needs a helper. */
function writeStatus(cpu: Decoder, value: I32, wanted: number): void {
  const { ir } = cpu;
  const { regs, helpers } = cpu.core;
  const mask = wanted & regs.statusBits & (cpu.privileged ? -1 : USER_WRITABLE);
  if (mask === 0) return;
  const slowly = (): unknown => ir.call(helpers.writeStatus, value, mask);
  const old = ir.get(regs.status);
  const changes = old.xor(value).and(mask);
  let slow = changes.and(Psr.M | Psr.E);
  if (mask & (Psr.I | Psr.F)) slow = slow.or(changes.and(ir.get(regs.raised)));
  ir.rarely(slow, slowly);
  const kept = ir.get(regs.status);
  ir.set(regs.status, kept.xor(kept.xor(value).and(mask & ~Psr.M)));
}

/** @param k One bit for each byte that is written. */
function moveToStatus(cpu: Decoder, value: I32, { R, k }: AnyFields): void {
  const { ir } = cpu;
  const { spsr } = cpu.core.regs;
  const mask = [0, 1, 2, 3].reduce((all, byte) => (k & (1 << byte) ? all | (0xff << (8 * byte)) : all), 0);
  if (R && !cpu.privileged) cpu.undefined();
  else if (R) ir.set(spsr, mask === -1 ? value : ir.get(spsr).and(~mask).or(value.and(mask)));
  else {
    if (mask & Psr.NZCV) cpu.flags.setBits(value);
    writeStatus(cpu, value, mask);
  }
}

function statusSyntax({ R, k }: AnyFields): string {
  return `${R ? "SPSR" : "CPSR"}_${[..."fsxc"].filter((_, index) => k & (8 >> index)).join("")}`;
}

/** `e` is 2 to enable and 3 to disable the masks in `f`. With M, `k` is the new processor mode. */
function changeState(cpu: Decoder, { e, f, M = 0, k = 0 }: AnyFields): void {
  const { ir } = cpu;
  const { regs, helpers } = cpu.core;
  if (!cpu.privileged) return;
  const masks = e & 2 ? f * Psr.F : 0;
  if (M) {
    ir.call(helpers.writeStatus, (e & 1 ? masks : 0) | k, masks | Psr.M);
  } else if (e & 1) {
    ir.set(regs.status, ir.get(regs.status).or(masks));
  } else {
    ir.set(regs.status, ir.get(regs.status).and(~masks));
    ir.rarely(ir.get(regs.raised).and(masks), () => ir.call(helpers.writeStatus, 0, masks));
  }
}

function changeStateSyntax({ e, f, M }: AnyFields): string {
  if (!(e & 2)) return "cps #{k:u}";
  const masks = [..."aif"].filter((_, index) => f & (4 >> index)).join("");
  return `cpsi${e & 1 ? "d" : "e"}${M ? "" : "{w}"} ${masks}${M ? ", #{k:u}" : ""}`;
}

function hint(name: string, number: number, semantics: (cpu: Decoder) => void): Instruction[] {
  const bits = number.toString(2).padStart(4, "0");
  const wide = { arm: `00110010 0000 1111 0000 0000 ${bits}`, thumb: `111100111010 1111 10000000 0000 ${bits}` };
  return [
    ...instruction((_, { thumb }) => `${name}{c}{w}${number || thumb ? "" : " {0}"}`, wide, semantics, {
      needs: Feature.V6K,
    }),
    ...instruction(`${name}{c}`, { thumb: `10111111 ${bits} 0000` }, semantics, { needs: Feature.V7 }),
  ];
}

function waitForEvent({ ir, core }: Decoder): void {
  // Alone, a CPU could wait for ever for an event that its board would send.
  if (core.cluster.length > 1) ir.call(core.helpers.sleep, Sleep.UntilEvent);
}

function sendEvent({ ir, core }: Decoder): void {
  if (core.cluster.length > 1) for (const { event } of core.cluster) ir.poke("u8", event, 0, 1);
}

function callFirmware(cpu: Decoder): void {
  if (cpu.privileged) cpu.ir.call(cpu.core.helpers.firmwareCall);
  else cpu.undefined();
}

function nothing(): void {}

export const systemInstructions = [
  instruction(
    ({ R }) => `mrs{c} {d}, ${R ? "SPSR" : "CPSR"}`,
    { arm: "00010 R 00 1111 dddd 0000 0000 0000", thumb: "11110011111 R 1111 1000 dddd 00000000" },
    (cpu, { d, R }) => {
      const { spsr, status } = cpu.core.regs;
      if (R && !cpu.privileged) cpu.undefined();
      else cpu.set(d, R ? cpu.ir.get(spsr) : cpu.flags.bits().or(cpu.ir.get(status)));
    },
  ),
  instruction(
    (fields) => `msr{c} ${statusSyntax(fields)}, {n}`,
    { arm: "00010 R 10 kkkk 1111 0000 0000 nnnn", thumb: "11110011100 R nnnn 1000 kkkk 00000000" },
    (cpu, fields) => moveToStatus(cpu, cpu.get(fields.n), fields),
  ),
  instruction(
    (fields) =>
      fields.R || fields.k ? `msr{c} ${statusSyntax(fields)}, ${immediateSyntax(fields.i, false)}` : "nop{c} {{i:u}}",
    { arm: "00110 R 10 kkkk 1111 iiiiiiiiiiii" },
    (cpu, fields) => moveToStatus(cpu, cpu.constant(expandImmediate(fields.i, false)), fields),
  ),
  instruction(changeStateSyntax, { arm: "1111 00010000 ee M 0 0000000 fff 0 kkkkk" }, changeState, V6),
  instruction(changeStateSyntax, { thumb: "111100111010 1111 10000 ee M fff kkkkk" }, changeState),
  instruction(
    ({ e, f }) => changeStateSyntax({ e: e | 2, f }),
    { thumb: "10110110011 e 0 fff" },
    (cpu, { e, f }) => changeState(cpu, { e: e | 2, f }),
    V6,
  ),
  instruction(
    ({ E }) => `setend ${E ? "be" : "le"}`,
    { arm: "1111 00010000 0001 000000 E 0 00000000", thumb: "10110110 0101 E 000" },
    ({ ir, core }, { E }) => {
      const others = ir.get(core.regs.status).and(~Psr.E);
      ir.set(core.regs.status, others.or(E ? Psr.E : 0));
      ir.mode = (ir.mode & ~Mode.BigEndianData) | (E ? Mode.BigEndianData : 0);
      ir.next();
    },
    V6,
  ),

  hint("nop", 0, nothing),
  hint("yield", 1, nothing),
  hint("wfe", 2, waitForEvent),
  hint("wfi", 3, ({ ir, core }) => ir.call(core.helpers.sleep, Sleep.UntilInterrupt)),
  hint("sev", 4, sendEvent),
  instruction("nop{c} {{i:u}}", { thumb: "10111111 iiii 0000" }, nothing, { needs: Feature.V7 }),
  instruction("nop{c}.w {{i:u}}", { thumb: "111100111010 1111 10000000 iiiiiiii" }, nothing),

  instruction(
    ({ i }, { thumb }) => `svc{c} ${thumb ? i : hex(i, 8)}`,
    { arm: "1111 iiiiiiiiiiiiiiiiiiiiiiii", thumb: "11011111 iiiiiiii" },
    (cpu, { i }) => {
      cpu.ir.call(cpu.core.helpers.supervisorCall, i, cpu.length);
      cpu.ir.next();
    },
  ),
  instruction(
    ({ i }) => `bkpt ${hex(i, 4)}`,
    { arm: "00010010 iiiiiiiiiiii 0111 iiii", thumb: "10111110 iiiiiiii" },
    (cpu) => cpu.raise(Exception.PrefetchAbort, Fault.Debug),
    { needs: Feature.V5, testsCondition: true },
  ),
  instruction("udf{c} #{i:u}", { arm: "01111111 iiiiiiiiiiii 1111 iiii", thumb: "11011110 iiiiiiii" }, (cpu) =>
    cpu.undefined(),
  ),
  instruction("udf{c}.w #{i:u}", { thumb: "111101111111 iiii 1010 iiiiiiiiiiii" }, (cpu) => cpu.undefined()),
  instruction(
    (_, { thumb }) => `hvc{c} ${thumb ? "#" : ""}{i:u}`,
    { arm: "00010100 iiiiiiiiiiii 0111 iiii", thumb: "111101111110 iiii 1000 iiiiiiiiiiii" },
    callFirmware,
    { needs: Feature.V7 },
  ),
  instruction(
    (_, { thumb }) => `smc{c} ${thumb ? "#" : ""}{i:u}`,
    { arm: "00010110 000000000000 0111 iiii", thumb: "111101111111 iiii 1000 000000000000" },
    callFirmware,
    { needs: Feature.V6K },
  ),
  instruction("subs{c} pc, lr, #{i:u}", { thumb: "111100111101 1110 10001111 iiiiiiii" }, (cpu, { i }) =>
    cpu.returnFromException(cpu.get(14).sub(i)),
  ),
];
