import { signExtend } from "../../../core/bits.ts";
import { Gpr, Seg } from "../interface.ts";
import { ESCAPES, type Instruction, Key, Trait } from "./instruction.ts";
import { Bank, type Operand, Place, Size } from "./operand.ts";

export const MAX_INSTRUCTION_LENGTH = 15;

/** In place of a register or a segment. */
export const NONE = -1;
/** As the base of an address. */
export const RIP = 16;

export enum Prefix {
  OperandSize = 0x66,
  AddressSize = 0x67,
  Lock = 0xf0,
  RepeatWhileNotEqual = 0xf2,
  Repeat = 0xf3,
}

export enum Rex {
  B = 1,
  X = 2,
  R = 4,
  W = 8,
  Present = 0x40,
}

/** The prefix that selects each segment, by `Seg`. */
export const SEGMENT_PREFIXES: readonly number[] = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];

const IS_PREFIX = new Uint8Array(256);
for (const prefix of [...SEGMENT_PREFIXES, 0x66, 0x67, 0xf0, 0xf2, 0xf3]) IS_PREFIX[prefix] = 1;

/** The registers of 16-bit addresses, by r/m (Intel SDM 2, table 2-1). */
const BASES_16 = [Gpr.BX, Gpr.BX, Gpr.BP, Gpr.BP, Gpr.SI, Gpr.DI, Gpr.BP, Gpr.BX];
const INDEXES_16 = [Gpr.SI, Gpr.DI, Gpr.SI, Gpr.DI, NONE, NONE, NONE, NONE];

export interface ByteSource {
  u8(): number;
  i32(): number;
  /** How many bytes of this instruction have been read. */
  readonly length: number;
}

/** The instructions that share each opcode, the most particular first. */
export type OpcodeMaps = readonly (readonly Instruction[] | undefined)[];

export function buildOpcodeMaps(instructions: readonly Instruction[]): OpcodeMaps {
  const maps = new Array<Instruction[] | undefined>(256 * ESCAPES.length).fill(undefined);
  for (const entry of instructions.toSorted((a, b) => b.mask - a.mask)) {
    const count = entry.operands.some(({ place }) => place === Place.Opcode) ? 8 : 1;
    for (let opcode = entry.opcode; opcode < entry.opcode + count; opcode++) {
      maps[opcode] ??= [];
      maps[opcode]?.push(entry);
    }
  }
  return maps;
}

/** Takes instructions apart. It holds the fields of the last one, so that decoding allocates nothing. */
export class Decoder {
  long = false;
  rex = 0;
  lock = false;
  /** F2, F3 or 0. */
  repeat = 0;
  override: Seg | typeof NONE = NONE;
  operandSize = 0;
  addressSize = 0;
  opcode = 0;

  modRm = 0;
  /** Whether the r/m operand is in memory, at `segment:[base + (index << scale) + displacement]`. */
  inMemory = false;
  segment = Seg.DS;
  base = NONE;
  index = NONE;
  scale = 0;
  displacement = 0;

  /** Sign-extended. */
  immediate = 0;
  /** The upper half of a 64-bit immediate or address, a far pointer's selector, or a second immediate. */
  extra = 0;

  private sizePrefix = false;
  private addressPrefix = false;

  constructor(private readonly maps: OpcodeMaps) {}

  /** Returns nothing for an undefined opcode. The caller checks the length. */
  decode(code: ByteSource, codeSize: number): Instruction | undefined {
    this.long = codeSize === 8;
    let opcode = this.readPrefixes(code);
    if (code.length > MAX_INSTRUCTION_LENGTH) return undefined;
    if (opcode === 0x0f) {
      opcode = 0x100 | code.u8();
      if (opcode === 0x138) opcode = 0x200 | code.u8();
      else if (opcode === 0x13a) opcode = 0x300 | code.u8();
    }
    this.opcode = opcode;
    const instruction = this.choose(code);
    if (!instruction) return undefined;

    const { traits, operands } = instruction;
    this.setSizes(instruction, codeSize);
    this.segment = this.override === NONE ? Seg.DS : this.override;
    this.inMemory = instruction.hasModRm && this.modRm < 0xc0 && !(traits & Trait.AnyMod);
    if (this.inMemory) this.readAddress(code);
    for (let i = 0; i < operands.length; i++) {
      if (operands[i].place >= Place.Absolute)
        this.readTrailing(code, operands[i], operands[0].place === Place.Immediate && i > 0);
    }
    return this.lock && !(traits & Trait.Lockable && this.inMemory) ? undefined : instruction;
  }

  /** In bytes. An immediate has the size that it is extended to. */
  sizeOf({ size, place }: Operand): number {
    if (size >= 0) return size;
    const { operandSize } = this;
    if (size === Size.V || size === Size.S) return operandSize;
    if (size === Size.Z) return place === Place.Immediate ? operandSize : Math.min(operandSize, 4);
    if (size === Size.Y) return this.rex & Rex.W ? 8 : 4;
    if (size === Size.N) return this.long ? 8 : 4;
    return size === Size.P ? operandSize + 2 : 2 * operandSize;
  }

  isMemory({ place }: Operand): boolean {
    return place === Place.Rm ? this.inMemory : place === Place.Absolute;
  }

  /** The number of the register that an operand names, in its bank. */
  registerOf({ place, bank, index }: Operand): number {
    if (place === Place.Fixed) return index;
    const rex = bank === Bank.Mmx || bank === Bank.Float || bank === Bank.Segment ? 0 : this.rex;
    if (place === Place.Reg) return ((this.modRm >> 3) & 7) | ((rex & Rex.R) << 1);
    return ((place === Place.Rm ? this.modRm : this.opcode) & 7) | ((rex & Rex.B) << 3);
  }

  /** Whether this byte register is AH, CH, DH or BH. */
  isHighByte(register: number, size: number): boolean {
    return size === 1 && register >= 4 && this.rex === 0;
  }

  /** Returns the byte after them. */
  private readPrefixes(code: ByteSource): number {
    this.rex = this.repeat = 0;
    this.lock = this.sizePrefix = this.addressPrefix = false;
    this.override = NONE;
    for (;;) {
      const byte = code.u8();
      const isRex = this.long && (byte & 0xf0) === Rex.Present;
      if (!(isRex || IS_PREFIX[byte]) || code.length > MAX_INSTRUCTION_LENGTH) return byte;
      // REX counts only when it comes last.
      this.rex = isRex ? byte : 0;
      if (isRex) continue;
      if (byte === Prefix.OperandSize) this.sizePrefix = true;
      else if (byte === Prefix.AddressSize) this.addressPrefix = true;
      else if (byte === Prefix.Lock) this.lock = true;
      else if (byte >= Prefix.RepeatWhileNotEqual) this.repeat = byte;
      else if (!this.long || byte >= SEGMENT_PREFIXES[Seg.FS]) this.override = SEGMENT_PREFIXES.indexOf(byte);
    }
  }

  private choose(code: ByteSource): Instruction | undefined {
    const candidates = this.maps[this.opcode];
    if (!candidates) return undefined;
    let key = this.long ? Key.Long : 0;
    if (this.repeat) key |= this.repeat === Prefix.Repeat ? Key.PrefixF3 : Key.PrefixF2;
    else if (this.sizePrefix) key |= Key.Prefix66;
    if (this.rex & Rex.W) key |= Key.RexW;
    if (this.rex & Rex.B) key |= Key.RexB;
    if (candidates[0].hasModRm) {
      this.modRm = code.u8();
      key |= this.modRm | (this.modRm >= 0xc0 ? Key.RegisterForm : 0);
    }
    for (let i = 0; i < candidates.length; i++) {
      if ((key & candidates[i].mask) === candidates[i].value) return candidates[i];
    }
    return undefined;
  }

  private setSizes({ traits, value }: Instruction, codeSize: number): void {
    const toggled = this.sizePrefix && (value & Key.Prefix) !== Key.Prefix66;
    if (!this.long) {
      this.operandSize = toggled ? 6 - codeSize : codeSize;
      this.addressSize = this.addressPrefix ? 6 - codeSize : codeSize;
      return;
    }
    if (this.rex & Rex.W || traits & Trait.Force64) this.operandSize = 8;
    else if (toggled) this.operandSize = 2;
    else this.operandSize = traits & Trait.Default64 ? 8 : 4;
    this.addressSize = this.addressPrefix ? 4 : 8;
  }

  private readAddress(code: ByteSource): void {
    const mod = this.modRm >> 6;
    const rm = this.modRm & 7;
    this.scale = 0;
    if (this.addressSize === 2) {
      this.base = mod === 0 && rm === 6 ? NONE : BASES_16[rm];
      this.index = INDEXES_16[rm];
    } else {
      const sib = rm === Gpr.SP ? code.u8() : NONE;
      const index = ((sib >> 3) & 7) | ((this.rex & Rex.X) << 2);
      const base = sib === NONE ? rm : sib & 7;
      this.index = sib === NONE || index === Gpr.SP ? NONE : index;
      if (this.index !== NONE) this.scale = sib >> 6;
      if (mod !== 0 || base !== Gpr.BP) this.base = base | ((this.rex & Rex.B) << 3);
      else this.base = this.long && sib === NONE ? RIP : NONE;
    }
    const hasFull = mod === 2 || this.base === NONE || this.base === RIP;
    this.displacement = hasFull ? readSigned(code, this.addressSize) : mod === 1 ? readSigned(code, 1) : 0;
    if (this.override === NONE && (this.base === Gpr.SP || this.base === Gpr.BP)) this.segment = Seg.SS;
  }

  /** Reads what an operand has after the opcode and the ModR/M address. */
  private readTrailing(code: ByteSource, { place, size }: Operand, isSecond: boolean): void {
    if (place === Place.Absolute) {
      this.base = this.index = NONE;
      this.displacement = readSigned(code, this.addressSize);
      this.extra = this.addressSize === 8 ? code.i32() : 0;
    } else if (place === Place.FarPointer) {
      this.immediate = readSigned(code, this.operandSize);
      this.extra = readSigned(code, 2) & 0xffff;
    } else if (place === Place.Immediate && isSecond) {
      this.extra = code.u8();
    } else if (place === Place.Immediate || place === Place.Relative) {
      this.immediate = readSigned(code, size === Size.S ? 1 : size > 0 ? size : this.operandSize);
      this.extra = size === Size.V && this.operandSize === 8 ? code.i32() : this.immediate >> 31;
    }
  }
}

/** Reads at most 4 bytes. */
function readSigned(code: ByteSource, size: number): number {
  if (size === 1) return signExtend(code.u8(), 8);
  return size === 2 ? signExtend(code.u8() | (code.u8() << 8), 16) : code.i32();
}
