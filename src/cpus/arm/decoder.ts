import { swapBytes } from "../../core/bits.ts";
import {
  type Access,
  AccessFlag,
  type Builder,
  type CodeReader,
  type DecodeTable,
  type I32,
  JumpKind,
  type Operand,
  Type,
} from "../../dyntrans/index.ts";
import type { ArmCpu } from "./cpu.ts";
import { Exception } from "./exceptions.ts";
import { Flags } from "./flags.ts";
import { Encoding, type Instruction, startsWideThumb } from "./instruction.ts";
import { Feature, instructionFeatures } from "./models.ts";
import { ALWAYS, advanceIt, itOf, Mode, PC, withIt } from "./psr.ts";
import { decodeTables } from "./table.ts";

export type Width = "u8" | "s8" | "u16" | "s16" | "i32";
const SIZES = { u8: 1, s8: 1, u16: 2, s16: 2, i32: 4 } as const;
/** How these two start. */
const THUMB_CONDITIONAL_BRANCH = 0xd;
const THUMB_IT = 0xbf;

/** Looks instructions up, deals with their conditions, and is what their semantics are written against. */
export class Decoder {
  ir!: Builder;
  readonly flags: Flags;
  /** Of the current instruction. */
  condition = ALWAYS;
  /** Whether every way to this point of the block has made sure that the FPU is on. */
  fpuChecked = false;
  /** The mode that the current instruction starts in. `ir.mode` is already that of the next. */
  private mode = 0;
  private code!: CodeReader;
  private readonly features: number;
  private readonly tables: readonly DecodeTable<Instruction>[];

  constructor(readonly core: ArmCpu) {
    this.flags = new Flags(core.regs.flags);
    this.features = instructionFeatures(core.description);
    this.tables = decodeTables(this.features);
  }

  beginBlock(ir: Builder): void {
    this.ir = this.flags.ir = ir;
    this.flags.forget();
    this.fpuChecked = false;
  }

  decode(code: CodeReader): void {
    const { ir } = this;
    const it = itOf(ir.mode);
    this.code = code;
    this.mode = ir.mode;
    ir.mode = withIt(ir.mode & ~Mode.Realign, advanceIt(it));

    let word: number;
    let encoding: Encoding;
    if (this.thumb) {
      word = this.halfword();
      encoding = startsWideThumb(word) && this.has(Feature.V7) ? Encoding.Thumb32 : Encoding.Thumb16;
      if (encoding === Encoding.Thumb32) word = (word << 16) | this.halfword();
      this.condition = it === 0 ? ALWAYS : Math.min(it >> 4, ALWAYS);
    } else {
      word = this.word();
      encoding = word >>> 28 > ALWAYS ? Encoding.ArmUnconditional : Encoding.Arm;
      this.condition = Math.min(word >>> 28, ALWAYS);
    }

    const entry = this.tables[encoding].find(word);
    if (!entry) this.ifPassed(() => this.undefined());
    else if (this.condition === ALWAYS || entry.testsCondition) entry.semantics(this, entry.pattern.fields(word));
    else this.ifPassed(() => entry.semantics(this, entry.pattern.fields(word)));
  }

  // The instruction's surroundings

  get thumb(): boolean {
    return (this.mode & Mode.Thumb) !== 0;
  }

  get inItBlock(): boolean {
    return (this.mode & Mode.It) !== 0;
  }

  get privileged(): boolean {
    return (this.mode & Mode.Privileged) !== 0;
  }

  get bigEndianData(): boolean {
    return (this.mode & Mode.BigEndianData) !== 0 || this.core.bigEndianCode;
  }

  /** Whether SCTLR asks that every access be aligned. */
  get strictAlignment(): boolean {
    return (this.mode & Mode.Aligned) !== 0;
  }

  /** In bytes. */
  get length(): number {
    return this.code.length;
  }

  /** How far ahead of the instruction the PC reads. */
  get pcOffset(): number {
    return this.thumb ? 4 : 8;
  }

  /** The same for `Align(PC, 4)`. */
  get alignedPcOffset(): number {
    return this.pcOffset - (this.code.pageOffset & 2);
  }

  has(feature: Feature): boolean {
    return (this.features & feature) !== 0;
  }

  // Conditions

  /** Runs `body` if `test` is not zero, and afterwards trusts nothing that `body` learned. */
  when(test: I32, body: () => void): void {
    const { ir, flags, fpuChecked } = this;
    const { changes } = flags;
    let branched = false;
    ir.if(test, () => {
      body();
      branched = ir.ended;
    });
    // What follows a branch may never run, so it is translated now only if it gains from what is known of the flags.
    if (branched && !this.nextIsConditional()) ir.next();
    if (flags.changes !== changes) flags.forget();
    this.fpuChecked &&= fpuChecked;
  }

  ifPassed(body: () => void): void {
    if (this.condition === ALWAYS) body();
    else this.when(this.flags.test(this.condition), body);
  }

  /** Unlike a branch of the host's, this costs the same however hard the condition is to predict. */
  setIfPassed(d: number, value: I32): void {
    if (d === PC) this.ifPassed(() => this.set(d, value));
    else this.set(d, this.condition === ALWAYS ? value : this.flags.test(this.condition).select(value, this.get(d)));
  }

  // Registers

  constant(value: number): I32 {
    return this.ir.constant(Type.I32, value);
  }

  get(n: number): I32 {
    return n === PC ? this.ir.pc(this.pcOffset) : this.ir.get(this.core.regs.r[n]);
  }

  /** As `get`, but the PC is aligned to a word, as it is for a literal. */
  base(n: number): I32 {
    return n === PC ? this.ir.pc(this.alignedPcOffset) : this.get(n);
  }

  /** Setting the PC ends the instruction, as `ALUWritePC` does. */
  set(d: number, value: I32, kind = JumpKind.Plain): void {
    if (d !== PC) this.ir.set(this.core.regs.r[d], value);
    else if (this.has(Feature.V7) && !this.thumb) this.branchExchange(value, kind);
    else this.branchTo(value, kind);
  }

  /** As `set`, for a value from memory: `LoadWritePC`. */
  setLoaded(t: number, value: I32, kind = JumpKind.Plain): void {
    if (t === PC && this.has(Feature.V5)) this.branchExchange(value, kind);
    else this.set(t, value, kind);
  }

  // Memory

  /** @param aligned Whether the address must be aligned even where the CPU allows otherwise. */
  load(width: Width, base: I32, offset = 0, aligned = false): I32 {
    const size = SIZES[width];
    if (!(this.mode & Mode.Realign)) return this.loadInOrder(width, base, offset, this.accessFlags(size, aligned));
    const address = base.add(offset);
    const value = this.loadInOrder(width, address.and(-size), 0, 0);
    return size === 4 && !aligned ? value.rotr(address.shl(3)) : value;
  }

  store(width: Width, base: I32, offset: number, value: I32, aligned = false): void {
    const size = SIZES[width];
    const ordered = size > 1 && this.bigEndianData ? value.byteSwap().shrU(32 - 8 * size) : value;
    if (this.mode & Mode.Realign) this.ir.store(width, base.add(offset).and(-size), 0, ordered);
    else this.ir.store(width, base, offset, ordered, this.accessFlags(size, aligned));
  }

  /** Takes an alignment fault unless the address is a multiple of `bytes`. */
  requireAlignment(address: I32, bytes: number, access: Access): void {
    const { ir, core } = this;
    ir.rarely(address.and(bytes - 1), () => ir.leave(core.helpers.alignmentFault, address, access));
  }

  // Leaving the block

  /** Goes on at an address in the same instruction set. */
  branchTo(target: I32, kind = JumpKind.Plain): void {
    this.ir.jumpTo(target.and(this.thumb ? ~1 : ~3), kind);
  }

  /** Goes on in the instruction set that bit 0 of the address names. Most such branches stay in the one they are in. */
  branchExchange(target: I32, kind = JumpKind.Plain): void {
    const { ir, thumb } = this;
    const same = thumb ? target.xor(1) : target;
    ir.rarely(same.and(thumb ? 1 : 3), () => {
      const toThumb = target.and(1);
      const mode = toThumb.select(ir.mode | Mode.Thumb, withIt(ir.mode & ~Mode.Thumb, 0));
      ir.jumpTo(target.and(toThumb.select(~1, ~3)), kind, mode);
    });
    ir.jumpTo(same, kind);
  }

  /** Goes on at an address with a new CPSR: by default, the SPSR. */
  returnFromException(target: I32, psr = this.ir.get(this.core.regs.spsr)): void {
    if (this.privileged) this.ir.leave(this.core.helpers.returnFromException, target, psr);
    else this.undefined();
  }

  /** Ends the instruction with an exception. */
  raise(exception: Exception, detail: Operand<Type.I32> = 0): void {
    this.ir.leave(this.core.helpers.raise, exception, detail);
  }

  undefined(): void {
    this.raise(Exception.Undefined);
  }

  private nextIsConditional(): boolean {
    const { code } = this;
    const { next } = code;
    if (code.atEndOfPage) return false;
    const word = this.thumb ? this.halfword() : this.word();
    code.next = next;
    return this.thumb ? word >> 12 === THUMB_CONDITIONAL_BRANCH || word >> 8 === THUMB_IT : word >>> 28 < ALWAYS;
  }

  private word(): number {
    return this.core.bigEndianCode ? swapBytes(this.code.i32(), 4) | 0 : this.code.i32();
  }

  private halfword(): number {
    return this.core.bigEndianCode ? swapBytes(this.code.u16(), 2) : this.code.u16();
  }

  private accessFlags(size: number, aligned: boolean): AccessFlag | 0 {
    return size > 1 && (aligned || this.strictAlignment) ? AccessFlag.Aligned : 0;
  }

  private loadInOrder(width: Width, base: I32, offset: number, flags: AccessFlag | 0): I32 {
    const value = this.ir.load(width, base, offset, flags);
    if (SIZES[width] === 1 || !this.bigEndianData) return value;
    return width === "s16" ? value.byteSwap().shrS(16) : value.byteSwap().shrU(width === "u16" ? 16 : 0);
  }
}
