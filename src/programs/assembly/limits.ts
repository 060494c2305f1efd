/** How much source may be read. Macros, `.eqv` and `.include` multiply a small file, so what they yield is counted. */
import { KiB, MiB } from "../../core/bits.ts";
import { Excess, LimitError, type SourceFile } from "./source.ts";

export interface Limits {
  readonly bytes: number;
  readonly tokens: number;
  /** These cost the most: a statement begins with one, and the use of a label is kept until the end. */
  readonly names: number;
  /** The tokens that macros and `.eqv` yield. With few of these, a small file cannot take long. */
  readonly copies: number;
  /** The tokens of macros and of `.eqv`, which stay in memory. */
  readonly kept: number;
  readonly includes: number;
}

export const LIMITS: Limits = {
  bytes: 64 * MiB,
  tokens: 8_000_000,
  names: 2_000_000,
  copies: 1_000_000,
  kept: 1_000_000,
  includes: 1000,
};
export const LONGEST_LINE = MiB;
export const LONGEST_NAME = 4 * KiB;
export const DEEPEST = 32;
const TOKENS_PER_TICK = 4096;

export const lineTooLong = (): Excess => new Excess("this line is longer than the limit of 1 MiB. Split it.");

const tooLarge = (limit: string): string => `the program is too large to assemble: the limit is ${limit}.`;

/** For one reading of the sources. */
export class Budget {
  private bytes = 0;
  private tokens = 0;
  private names = 0;
  private copies = 0;
  private kept = 0;
  private includes = 0;
  private nextTick = 0;

  /** @param tick Is called every so often, and may throw. */
  constructor(
    private readonly most: Limits,
    readonly tick: () => void,
  ) {}

  private get tooLong(): string {
    return tooLarge(`${this.most.bytes / MiB} MiB of source`);
  }

  /** For a file that the user has named. */
  begin({ name, bytes }: SourceFile): void {
    this.bytes += bytes.length;
    if (this.bytes > this.most.bytes) throw new LimitError(`${name}: ${this.tooLong}`);
  }

  include({ bytes }: SourceFile): void {
    if (++this.includes > this.most.includes) throw new Excess(tooLarge(`${this.most.includes} uses of .include`));
    this.spend(bytes.length, 0, 0);
    this.tick();
  }

  spend(bytes: number, tokens: number, names: number): void {
    const { most } = this;
    this.bytes += bytes;
    this.tokens += tokens;
    this.names += names;
    if (this.bytes > most.bytes) throw new Excess(this.tooLong);
    if (this.tokens > most.tokens) throw new Excess(tooLarge(`${most.tokens / 1e6} million tokens`));
    if (this.names > most.names)
      throw new Excess(tooLarge(`${most.names / 1e6} million statements and uses of labels`));
    if (this.tokens < this.nextTick) return;
    this.nextTick = this.tokens + TOKENS_PER_TICK;
    this.tick();
  }

  copy(tokens: number): void {
    this.copies += tokens;
    if (this.copies > this.most.copies)
      throw new Excess(tooLarge(`${this.most.copies / 1e6} million tokens from macros and .eqv`));
  }

  keep(tokens: number): void {
    this.kept += tokens;
    if (this.kept > this.most.kept) throw new Excess(tooLarge(`${this.most.kept / 1e6} million tokens in definitions`));
  }
}
