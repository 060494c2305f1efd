/** Makes random x86 instructions, and trials of them, from the CPU's own table. */
import { Decoder, NONE, Prefix, Rex, RIP, SEGMENT_PREFIXES } from "../../src/cpus/x86/decode/decoder.ts";
import { ESCAPES, Key, Trait } from "../../src/cpus/x86/decode/instruction.ts";
import { Place } from "../../src/cpus/x86/decode/operand.ts";
import { STATUS_FLAGS } from "../../src/cpus/x86/flags.ts";
import { opcodeMaps } from "../../src/cpus/x86/instructions/index.ts";
import { Flag, Gpr } from "../../src/cpus/x86/interface.ts";
import { addFloatState, randomMxcsr } from "./x86-float-states.ts";
import { CODE, CODE_BYTES, DATA, MEMORY_AT, STATE, WINDOW } from "./x86-trials.ts";

const { CF, PF, AF, ZF, SF, OF } = Flag;
const MANDATORY_PREFIXES = [[], [Prefix.OperandSize], [Prefix.Repeat], [Prefix.RepeatWhileNotEqual]];
const UD2 = [0x0f, 0x0b];

const little = (value, size) =>
  Array.from({ length: size }, (_, i) => Number((BigInt(value) >> BigInt(8 * i)) & 0xffn));
const isString = ({ operands }) => operands.some(({ place }) => place >= Place.Source);

export function existsIn(bits, { mask, value }) {
  if (bits === 64) return !(mask & Key.Long) || (value & Key.Long) !== 0;
  return !(value & (Key.Long | Key.RexW));
}

/** Random bytes that decode as `entry`, with the decoder's fields and the place of any displacement. */
export function encodeRandomly(dice, entry, bits, { addressPrefix = true } = {}) {
  const fields = new Decoder(opcodeMaps());
  for (let attempt = 0; attempt < 10_000; attempt++) {
    const bytes = [];
    if (dice.oneIn(8)) bytes.push(dice.pick(SEGMENT_PREFIXES.slice(bits === 64 ? 0 : 2, 4)));
    if (addressPrefix && dice.oneIn(6)) bytes.push(Prefix.AddressSize);
    if (entry.traits & Trait.Lockable && dice.oneIn(8)) bytes.push(Prefix.Lock);
    if (dice.oneIn(4) && !entry.operands.some(({ bank }) => bank > 0)) bytes.push(Prefix.OperandSize);
    if (isString(entry) && !dice.oneIn(3)) bytes.push(dice.pick([Prefix.Repeat, Prefix.RepeatWhileNotEqual]));
    bytes.push(...MANDATORY_PREFIXES[(entry.value & Key.Prefix) / Key.Prefix66]);
    if (bits === 64 && !dice.oneIn(3)) bytes.push(Rex.Present | dice.below(16));
    const prefixCount = bytes.length;
    const register = entry.operands.some(({ place }) => place === Place.Opcode) ? dice.below(8) : 0;
    bytes.push(...ESCAPES[entry.opcode >> 8], (entry.opcode & 0xff) + register);
    const modRm = ((dice.below(256) | (dice.oneIn(2) ? 0xc0 : 0)) & ~entry.mask) | (entry.value & Key.ModRm);
    if (entry.hasModRm) bytes.push(modRm);
    const is16Bit = bits < 64 && (bits === 16) !== bytes.slice(0, prefixCount).includes(Prefix.AddressSize);
    const hasSib = !is16Bit && entry.hasModRm && modRm < 0xc0 && (modRm & 7) === Gpr.SP;
    if (hasSib) bytes.push(dice.below(256));
    const displacementAt = bytes.length;
    for (let i = 0; i < 3; i++) bytes.push(...little(dice.integer(32), 4));

    const source = { length: 0, u8: () => bytes[source.length++] };
    source.i32 = () => source.u8() | (source.u8() << 8) | (source.u8() << 16) | (source.u8() << 24);
    if (fields.decode(source, bits / 8) === entry && source.length <= 15) {
      return { bytes: bytes.slice(0, source.length), fields, displacementAt };
    }
  }
  throw new Error(`nothing decodes as ${entry.syntax} (${entry.encoding})`);
}

/** The flags that each condition reads, by its encoding halved. */
const CONDITION_FLAGS = [OF, CF, ZF, CF | ZF, SF, PF, SF | OF, SF | OF | ZF];

function flagsRead(name, opcode) {
  if (name.startsWith("fcmov")) return CF | ZF | PF;
  if (/^(cmov|set)/.test(name)) return CONDITION_FLAGS[(opcode & 15) >> 1];
  if (/^(adc|sbb|rc[lr]|cmc|salc)$/.test(name)) return CF;
  if (/^(da|aa)[as]$/.test(name)) return CF | AF;
  return /^(pushf|lahf)$/.test(name) ? STATUS_FLAGS : 0;
}

/** Which flags are undefined after an instruction, given those that were before. From each one's "Flags Affected". */
function undefinedAfter(before, name, size, count) {
  if (/^(add|adc|sub|sbb|cmp|neg|xadd|cmpxchg|popcnt|popf)$/.test(name)) return 0;
  if (/^(and|or|xor|test)$/.test(name)) return AF;
  if (/^(inc|dec)$/.test(name)) return before & CF;
  if (/^i?mul$/.test(name)) return SF | ZF | AF | PF;
  if (/^i?div$/.test(name)) return STATUS_FLAGS;
  if (/^bs[fr]$/.test(name)) return STATUS_FLAGS & ~ZF;
  if (/^bt[src]?$/.test(name)) return (before & ZF) | OF | SF | AF | PF;
  if (/^da[as]$/.test(name)) return OF;
  if (/^aa[as]$/.test(name)) return OF | SF | ZF | PF;
  if (/^aa[md]$/.test(name)) return OF | AF | CF;
  if (!count) return before;
  const overflow = count === 1 ? 0 : OF;
  if (name.startsWith("r")) return (before & ~OF) | overflow;
  return AF | overflow | (count >= 8 * size && name !== "sar" ? CF : 0);
}

/** The ranges of an image that hold the x87's pointers or the mask for MXCSR, on which makers differ. */
function unspecifiedIn(name, operandSize) {
  if (name === "fxsave")
    return [
      [6, 24],
      [28, 32],
    ];
  if (/^fn(save|stenv)/.test(name)) return [operandSize === 2 ? [6, 14] : [12, 28]];
  return [];
}

/** Builds one trial's code. Before each instruction, moves aim the registers that it takes addresses from. */
class Sequence {
  bytes = [];
  undefinedFlags = new Map();
  undefined = 0;
  /** Ranges of the window. Once there are any, the trial has to end. */
  unspecified = [];

  constructor(dice, bits) {
    this.dice = dice;
    this.bits = bits;
  }

  emit(bytes) {
    this.undefinedFlags.set(this.bytes.length, this.undefined);
    this.bytes.push(...bytes);
  }

  /** Half of them are aligned, and some lie across the end of the page. 16-bit code has segments that start at DATA. */
  address() {
    const { dice } = this;
    const address = WINDOW.start + WINDOW.bytes / 2 + (dice.oneIn(4) ? -dice.below(16) : dice.below(256) - 128);
    return (dice.oneIn(2) ? address & ~15 : address) - (this.bits === 16 ? DATA : 0);
  }

  move(register, value) {
    const prefixes = { 16: [Prefix.OperandSize], 32: [], 64: [Rex.Present | Rex.W | (register >> 3)] }[this.bits];
    return [...prefixes, 0xb8 + (register & 7), ...little(value, this.bits === 64 ? 8 : 4)];
  }

  store(address, value) {
    this.emit([0xc7, 0x04, 0x25, ...little(address, 4), ...little(value, 4)]);
  }

  /** The values that an instruction needs in registers, or nothing if it asks two things of one. */
  needs(entry, name, fields, address) {
    const { dice } = this;
    const { base, index, scale, displacement, inMemory } = fields;
    const needs = [];
    const step = index === NONE ? 0 : dice.below(64) - 32;
    if (inMemory && name !== "lea") {
      if (index !== NONE) needs.push([index, step]);
      if (base !== NONE && base !== RIP) needs.push([base, address - displacement - (step << scale)]);
    }
    if (/^(push|pop|enter)/.test(name)) needs.push([Gpr.SP, this.address()]);
    if (/^(enter|leave)$/.test(name)) needs.push([Gpr.BP, this.address()]);
    if (name.startsWith("maskmov")) needs.push([Gpr.DI, this.address()]);
    if (name.startsWith("pcmpestr") && dice.oneIn(2))
      needs.push([Gpr.AX, dice.below(36) - 18], [Gpr.DX, dice.below(36) - 18]);
    if (name === "xlat") needs.push([Gpr.BX, this.address()]);
    if (/div$/.test(name) && !dice.oneIn(4)) needs.push([Gpr.DX, dice.pick([0, 0, -1, 1])]);
    if (isString(entry)) needs.push([Gpr.SI, this.address()], [Gpr.DI, this.address()], [Gpr.CX, 1 + dice.below(40)]);
    if (/^bt.? Ev,Gv/.test(entry.syntax) && inMemory)
      needs.push([fields.registerOf(entry.operands[1]), dice.below(999) - 500]);
    if (entry.syntax.endsWith(",CL")) needs.push([Gpr.CX, dice.pick([0, 1, dice.below(256), dice.below(256)])]);
    const registers = new Map(needs);
    return registers.size === needs.length ? { registers, rest: address - (step << scale) } : undefined;
  }

  /** Returns false if the dice gave something whose outcome is undefined. */
  add(entry) {
    const { dice, bits } = this;
    const [name] = entry.mnemonics;
    if (this.unspecified.length > 0) return false;
    // With flat segments, 16-bit addresses do not reach the window.
    const { bytes, fields, displacementAt } = encodeRandomly(dice, entry, bits, {
      addressPrefix: bits !== 32 || name === "lea",
    });
    const address = this.address();
    const needs = this.needs(entry, name, fields, address);
    if (!needs || flagsRead(name, entry.opcode) & this.undefined) return false;
    const size = entry.operands.length > 0 ? fields.sizeOf(entry.operands[0]) : 0;
    const written = entry.syntax.endsWith(",1") ? 1 : (needs.registers.get(Gpr.CX) ?? 0);
    const isShift = /^(r[oc][lr]|s[ha][lr]d?)$/.test(name);
    const count = isShift ? (entry.syntax.endsWith("Ib") ? fields.immediate : written) & (size === 8 ? 63 : 31) : 0;
    if (size === 2 && (name === "bswap" || (/^sh.d$/.test(name) && count > 16))) return false;
    if (fields.repeat === Prefix.RepeatWhileNotEqual && isString(entry) && !/^(cmps|scas)$/.test(name)) return false;

    for (const [register, value] of needs.registers) this.emit(this.move(register, value));
    if (name === "popf" && bits === 16) this.bytes.push(Prefix.OperandSize);
    if (name === "popf") this.emit([0x68, ...little(dice.next() & (STATUS_FLAGS | Flag.DF | Flag.IF | Flag.IOPL), 4)]);
    if (/^(ldmxcsr|fxrstor)$/.test(name)) this.store(address + (name === "fxrstor" ? 24 : 0), randomMxcsr(dice));
    if (name === "enter") bytes.splice(-3, 3, dice.below(64), 0, dice.below(6));
    const patch = (value, length) => bytes.splice(displacementAt, length, ...little(value, length));
    if (entry.operands.some(({ place }) => place === Place.Absolute)) patch(address, fields.addressSize);
    else if (fields.inMemory && name !== "lea" && fields.base === NONE)
      patch(needs.rest, Math.min(fields.addressSize, 4));
    else if (fields.inMemory && fields.base === RIP) patch(address - CODE - this.bytes.length - bytes.length, 4);
    this.emit(bytes);
    this.unspecified = unspecifiedIn(name, fields.operandSize).map((range) =>
      range.map((at) => address - WINDOW.start + at),
    );
    this.undefined = undefinedAfter(this.undefined, name, size, count);
    return true;
  }

  /** Ends the block, often with a jump that shows a condition by skipping an LEA. */
  branch() {
    const { dice } = this;
    const condition = dice.below(16);
    if (dice.oneIn(2) || CONDITION_FLAGS[condition >> 1] & this.undefined) {
      this.emit([0xeb, 0]);
    } else {
      this.emit([0x70 + condition, 3]);
      this.emit([0x8d, 0x5b, 1]);
    }
  }
}

function randomState(dice, floats) {
  const state = Buffer.alloc(STATE.size);
  for (let i = 0; i < 16; i++) state.writeBigUInt64LE(dice.integer(dice.pick([8, 16, 32, 64, 64, 64])), 8 * i);
  // The host cannot enter a trial with a stack pointer that is not canonical.
  state.writeUInt32LE(0, STATE.at.rsp + 4);
  state.writeUInt32LE(CODE, STATE.at.rip);
  state.writeUInt32LE((dice.next() & (STATUS_FLAGS | Flag.DF)) | Flag.IF | Flag.AlwaysSet, STATE.at.flags);
  state.writeUInt16LE(0x37f, STATE.at.fcw);
  state.writeUInt32LE(0x1f80, STATE.at.mxcsr);
  dice.fill(state.subarray(MEMORY_AT));
  for (let i = 0; i < 16; i++) state.writeBigUInt64LE(dice.integer(64), MEMORY_AT + 384 + 8 * dice.below(32));
  if (floats) addFloatState(dice, state);
  return state;
}

/** Each entry leads `rounds` trials, in which it is followed by a few others. `floats` fills the x87 and SSE too. */
export function randomTrials(dice, bits, table, rounds, { floats = false, followers = 5, stateCount = 5 } = {}) {
  const entries = table.filter((entry) => existsIn(bits, entry));
  return Array.from({ length: rounds * entries.length }, (_, number) => {
    const sequence = new Sequence(dice, bits);
    const entry = entries[number % entries.length];
    while (!sequence.add(entry));
    for (let left = dice.below(followers + 1); left > 0; left--) {
      if (dice.oneIn(3)) sequence.branch();
      sequence.add(dice.pick(entries));
    }
    if (dice.oneIn(2)) sequence.branch();
    sequence.emit(UD2);
    const code = Buffer.alloc(CODE_BYTES);
    code.set(sequence.bytes);
    const states = Array.from({ length: stateCount }, () => randomState(dice, floats));
    const { undefinedFlags, unspecified } = sequence;
    return { entry, bits, code, length: sequence.bytes.length, undefinedFlags, unspecified, states };
  });
}
