import { merge } from "../../core/bits.ts";
import { type Engine, type Register, Type } from "../../dyntrans/index.ts";
import { type ArmModel, Feature } from "./models.ts";
import { Mode } from "./psr.ts";

/** B4.1.130, with the bits of earlier versions. */
export enum Sctlr {
  M = 1 << 0,
  A = 1 << 1,
  C = 1 << 2,
  W = 1 << 3,
  B = 1 << 7,
  S = 1 << 8,
  R = 1 << 9,
  SW = 1 << 10,
  Z = 1 << 11,
  I = 1 << 12,
  V = 1 << 13,
  RR = 1 << 14,
  L4 = 1 << 15,
  WXN = 1 << 19,
  UWXN = 1 << 20,
  FI = 1 << 21,
  U = 1 << 22,
  XP = 1 << 23,
  EE = 1 << 25,
  TRE = 1 << 28,
  AFE = 1 << 29,
  TE = 1 << 30,
  /** Those that change what an address leads to. */
  Translation = M | S | R | WXN | UWXN | XP | EE | AFE,
}

/** B4.1.153. */
export enum Ttbcr {
  N = 7,
  PD0 = 1 << 4,
  PD1 = 1 << 5,
  EPD0 = 1 << 7,
  EPD1 = 1 << 23,
  EAE = 1 << 31,
}

/** In DFSR: the access was a write. */
export const WRITE_NOT_READ = 1 << 11;

type Word = Register<Type.I32>;

function writableSctlrBits(features: number): number {
  const { M, A, C, W, S, R, SW, Z, I, V, RR, L4, WXN, UWXN, FI, U, XP, EE, TRE, AFE, TE } = Sctlr;
  const common = M | A | C | Z | I | V | RR;
  if (features & Feature.V7) return common | EE | TRE | AFE | TE | (features & Feature.Lpae ? SW | WXN | UWXN : 0);
  return common | W | S | R | L4 | (features & Feature.V6 ? FI | U | XP | EE | TRE | AFE : 0);
}

/** The registers of the system control coprocessor that the rest of the CPU acts on. */
export class Cp15 {
  readonly sctlr: Word;
  readonly cpacr: Word;
  readonly ttbr0: Register<Type.I64>;
  readonly ttbr1: Register<Type.I64>;
  readonly ttbcr: Word;
  readonly dacr: Word;
  /**
   * The two values of DACR that have address spaces of their own. Linux switches between two on every entry to the
   * kernel and around every copy from user memory, and so that costs no flush.
   */
  readonly domainSets: readonly Word[];
  readonly dfsr: Word;
  readonly ifsr: Word;
  readonly dfar: Word;
  readonly ifar: Word;
  readonly vbar: Word;
  readonly fcseidr: Word;
  /** TPIDRURO: the thread pointer of a Linux program. */
  readonly threadPointer: Word;

  constructor(
    private readonly engine: Engine,
    private readonly model: ArmModel,
  ) {
    const word = (name: string): Word => engine.register(name, Type.I32);
    this.sctlr = word("sctlr");
    this.cpacr = word("cpacr");
    this.ttbr0 = engine.register("ttbr0", Type.I64);
    this.ttbr1 = engine.register("ttbr1", Type.I64);
    this.ttbcr = word("ttbcr");
    this.dacr = word("dacr");
    this.domainSets = engine.registers("domainSet", Type.I32, 2);
    this.dfsr = word("dfsr");
    this.ifsr = word("ifsr");
    this.dfar = word("dfar");
    this.ifar = word("ifar");
    this.vbar = word("vbar");
    this.fcseidr = word("fcseidr");
    this.threadPointer = word("threadPointer");
  }

  /** Returns whether translations have changed. */
  setSctlr(value: number): boolean {
    const { engine, sctlr } = this;
    const before = sctlr.low;
    sctlr.low = merge(before, value, writableSctlrBits(this.model.features));
    const aligned = sctlr.low & Sctlr.A || !(sctlr.low & Sctlr.U);
    engine.mode = merge(engine.mode, aligned ? Mode.Aligned : 0, Mode.Aligned);
    return ((before ^ sctlr.low) & Sctlr.Translation) !== 0;
  }

  /** Gives a new value of DACR the address spaces that are not in use. */
  admitDomains(value: number): void {
    const { engine } = this;
    const spare = ~engine.mode & Mode.OtherDomains;
    this.domainSets[spare ? 1 : 0].low = value;
    engine.tlb.flushSpace(spare, true);
    engine.tlb.flushSpace(spare | Mode.Privileged, true);
  }
}
