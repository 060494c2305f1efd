/** How much source may be read. Macros, `.eqv` and `.include` multiply a small file, so what they yield is counted. */
import { KiB, MiB } from "../core/bits.ts";
import { Excess, LimitError, type SourceFile } from "./source.ts";

export const LONGEST_LINE = MiB;
export const LONGEST_NAME = 4 * KiB;
const LARGEST_SOURCE = 64 * MiB;
export const DEEPEST = 32;
const MOST_TOKENS = 8_000_000;
/** These cost the most: a statement begins with one, and the use of a label is kept until the end. */
const MOST_NAMES = 2_000_000;
const MOST_KEPT = 500_000;
const MOST_INCLUDES = 1000;
const TOKENS_PER_TICK = 4096;

export const lineTooLong = (): Excess => new Excess("this line is longer than the limit of 1 MiB. Split it.");

const tooLarge = (limit: string): Excess => new Excess(`the program is too large to assemble: the limit is ${limit}.`);
const tooLong = (): Excess => tooLarge(`${LARGEST_SOURCE / MiB} MiB of source`);

export class Budget {
  private bytes = 0;
  private tokens = 0;
  private names = 0;
  private kept = 0;
  private includes = 0;
  private nextTick = 0;

  /** @param tick Is called every so often, and may throw. */
  constructor(private readonly tick: () => void) {}

  spend(bytes: number, tokens: number, names: number): void {
    this.bytes += bytes;
    this.tokens += tokens;
    this.names += names;
    if (this.bytes > LARGEST_SOURCE) throw tooLong();
    if (this.tokens > MOST_TOKENS) throw tooLarge(`${MOST_TOKENS / 1e6} million tokens`);
    if (this.names > MOST_NAMES) throw tooLarge(`${MOST_NAMES / 1e6} million statements and uses of labels`);
    if (this.tokens < this.nextTick) return;
    this.nextTick = this.tokens + TOKENS_PER_TICK;
    this.tick();
  }

  /** For the tokens of a definition, which stay in memory. */
  keep(tokens: number): void {
    this.kept += tokens;
    if (this.kept > MOST_KEPT) throw tooLarge(`${MOST_KEPT} tokens in definitions`);
  }

  /** For a file that the user has named. */
  begin({ name, bytes }: SourceFile): void {
    this.bytes += bytes.length;
    if (this.bytes > LARGEST_SOURCE) throw new LimitError(`${name}: ${tooLong().message}`);
  }

  include({ bytes }: SourceFile): void {
    if (++this.includes > MOST_INCLUDES) throw tooLarge(`${MOST_INCLUDES} uses of .include`);
    this.spend(bytes.length, 0, 0);
    this.tick();
  }
}
