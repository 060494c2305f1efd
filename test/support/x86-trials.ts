/** A trial is a short run of user code from a given state, up to its first exception. See test/system/x86/host.c. */

import { Bus } from "../../src/core/bus.ts";
import { Vector } from "../../src/cpus/x86/architecture.ts";
import { X86Cpu } from "../../src/cpus/x86/cpu.ts";
import { disassemble, gprName } from "../../src/cpus/x86/decode/disassembler.ts";
import { enterFlatMode } from "../../src/cpus/x86/flat-mode.ts";
import { opcodeMaps } from "../../src/cpus/x86/instructions/index.ts";
import { Flag } from "../../src/cpus/x86/interface.ts";
import { Access } from "../../src/dyntrans/index.ts";
import { recordLayout } from "./differential.ts";
import { cpuContext, TIERS } from "./hardware.ts";

export const CODE = 0x20_0000;
export const CODE_BYTES = 1024;
export const DATA = 0x30_0000;
const PAGE = 4096;
/** The memory that is compared. A page ends in the middle of it. */
export const WINDOW = { start: DATA + PAGE - 512, bytes: 1024 };

const rows = (name, count) => Array.from({ length: count }, (_, i) => [name(i), 16]);

/** From "fcw" to "xmm15" it is what FXSAVE writes. */
export const STATE = recordLayout([
  ...Array.from({ length: 16 }, (_, i) => [gprName(i, 8), 8]),
  ...Object.entries({ rip: 8, flags: 4, vector: 4 }),
  ...Object.entries({ fcw: 2, fsw: 2, ftw: 2, fop: 2, fip: 8, fdp: 8, mxcsr: 4, mxcsrMask: 4 }),
  ...rows((i) => `st${i}`, 8),
  ...rows((i) => `xmm${i}`, 16),
  ...rows((i) => `[${(WINDOW.start + 16 * i).toString(16)}]`, WINDOW.bytes / 16),
]);
export const MEMORY_AT = STATE.size - WINDOW.bytes;

/** A field has 2, 4, 10 or 16 bytes. */
export function writeField(state, at, bytes, value) {
  if (bytes < 8) state.writeUIntLE(Number(value), at, bytes);
  else state.writeBigUInt64LE(BigInt.asUintN(64, value), at);
  if (bytes > 8) writeField(state, at + 8, bytes - 8, value >> 64n);
}

export function readField(state, at, bytes) {
  if (bytes < 8) return BigInt(state.readUIntLE(at, bytes));
  return state.readBigUInt64LE(at) | (bytes > 8 ? readField(state, at + 8, bytes - 8) << 64n : 0n);
}

/** The CPU's registers that are fields of FXSAVE's image. The status word says where the stack is, so it comes first. */
function floatFields(cpu) {
  const named = (name) => cpu.registers.find((register) => register.name === name);
  return [
    { register: named("fctrl"), at: STATE.at.fcw, bytes: 2 },
    { register: named("fstat"), at: STATE.at.fsw, bytes: 2 },
    ...cpu.registers
      .filter(({ name }) => /^(st\d|xmm\d+|mxcsr)$/.test(name))
      .map((register) => ({ register, at: STATE.at[register.name], bytes: register.bits / 8 })),
  ];
}

/** Runs 64-bit trials on our CPU, in ring 3 with the same two mappings as on the host. */
export class TrialRunner {
  constructor(tier) {
    this.context = cpuContext({ cacheBytes: 8 << 20, ...TIERS[tier] });
    this.cpu = new X86Cpu(this.context, { ports: new Bus() });
    this.floatFields = floatFields(this.cpu);
    this.cpu.supervisor = {
      translate: (translation) => this.translate(translation),
      exception: (vector) => {
        this.vector = vector;
        this.cpu.stop();
        return true;
      },
    };
    enterFlatMode(this.cpu, 64, 3, 0n);
  }

  translate(translation) {
    const { low, high, access } = translation;
    const isCode = low >>> 12 === CODE >>> 12 && access !== Access.Write;
    const isData = low >>> 13 === DATA >>> 13 && access !== Access.Fetch;
    translation.physical = low;
    translation.writable = isData;
    if (high === 0 && (isCode || isData)) return true;
    this.cpu.events.raise((high << 16) >> 16 === high ? Vector.PF : Vector.GP);
    return false;
  }

  load(code) {
    this.context.ram.write(CODE, code);
  }

  /** Returns the state at the exception. @param slice How many instructions to run at a time. */
  run(before, slice = 1e6) {
    const { cpu, context } = this;
    context.ram.write(DATA, new Uint8Array(2 * PAGE));
    context.ram.write(WINDOW.start, before.subarray(MEMORY_AT));
    for (let i = 0; i < 16; i++) cpu.setGpr(i, before.readBigUInt64LE(8 * i));
    for (const { register, at, bytes } of this.floatFields) register.write(readField(before, at, bytes));
    cpu.x87.inUse.low = before[STATE.at.ftw];
    cpu.flags = before.readUInt32LE(STATE.at.flags);
    cpu.ip = before.readBigUInt64LE(STATE.at.rip);
    for (this.vector = undefined; this.vector === undefined; ) cpu.run(slice);

    const after = Buffer.from(before);
    for (let i = 0; i < 16; i++) after.writeBigUInt64LE(cpu.gpr(i), 8 * i);
    for (const { register, at, bytes } of this.floatFields) writeField(after, at, bytes, register.read());
    after[STATE.at.ftw] = cpu.x87.inUse.low;
    after.writeBigUInt64LE(cpu.ip, STATE.at.rip);
    after.writeUInt32LE(cpu.flags, STATE.at.flags);
    after.writeUInt32LE(this.vector, STATE.at.vector);
    after.set(context.ram.bytes.subarray(WINDOW.start, WINDOW.start + WINDOW.bytes), MEMORY_AT);
    return after;
  }
}

export function listing(trial) {
  const lines = [];
  for (let at = 0; at < trial.length; ) {
    const { text, length } = disassemble(opcodeMaps(), trial.code.subarray(at), BigInt(CODE + at), trial.bits / 8);
    lines.push(`${(CODE + at).toString(16)}  ${trial.code.toString("hex", at, at + length).padEnd(30)} ${text}`);
    at += length;
  }
  return lines.join("\n");
}

/** Clears what the manual leaves undefined, and what a signal's context cannot show. */
function comparable(trial, state) {
  const copy = Buffer.from(state);
  const undefinedFlags = trial.undefinedFlags.get(state.readUInt32LE(STATE.at.rip) % PAGE) ?? 0;
  copy.writeUInt32LE(state.readUInt32LE(STATE.at.flags) & ~(undefinedFlags | Flag.RF), STATE.at.flags);
  // The engine does not tell a stack's non-canonical address from any other.
  if (state.readUInt32LE(STATE.at.vector) === Vector.SS) copy.writeUInt32LE(Vector.GP, STATE.at.vector);
  // Makers differ on when the x87's pointers are saved, and on the bits that MXCSR has.
  copy.fill(0, STATE.at.fop, STATE.at.mxcsr).fill(0, STATE.at.mxcsrMask, STATE.at.st0);
  for (const [from, to] of trial.unspecified ?? []) copy.fill(0, MEMORY_AT + from, MEMORY_AT + to);
  if (trial.bits < 64) for (let i = 0; i < 16; i++) copy.fill(0, 8 * i + (i < 8 ? 4 : 0), 8 * i + 8);
  return copy;
}

/** One line for each field in which two outcomes differ. */
export function stateDifferences(trial, before, actual, expected) {
  const states = [before, comparable(trial, actual), comparable(trial, expected)];
  if (states[1].equals(states[2])) return [];
  return STATE.fields.flatMap(([name, bytes]) => {
    const [was, ours, theirs] = states.map((state) =>
      Buffer.from(state.subarray(STATE.at[name], STATE.at[name] + bytes))
        .reverse()
        .toString("hex"),
    );
    return ours === theirs ? [] : `${name}: ${was} became ${ours}, not ${theirs}`;
  });
}

/**
 * Runs each trial from each of its states, and describes the first few that do not end as `expected` says.
 * @param tolerate Changes an outcome where it is near enough to the expected one.
 */
export function failures(runner, trials, expected, tolerate) {
  const reports = [];
  for (const [t, trial] of trials.entries()) {
    runner.load(trial.code);
    for (const [s, before] of trial.states.entries()) {
      const after = runner.run(before, s === 0 ? 1 + (t % 7) : 1e6);
      tolerate?.(after, expected[t][s]);
      const lines = stateDifferences(trial, before, after, expected[t][s]);
      if (lines.length === 0) continue;
      reports.push(`${listing(trial)}\n${lines.join("\n")}`);
      break;
    }
    if (reports.length === 4) break;
  }
  return reports.join("\n\n");
}
