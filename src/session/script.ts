import { type Step, stepBytes } from "../config/script.ts";
import { type Ending, ExitStatus } from "./ending.ts";
import type { Guest } from "./guest.ts";

/** Finds a text in a stream of bytes, the moment its last byte arrives. */
export class Matcher {
  /** For each length of a partial match, the longest shorter one that it ends with (Knuth, Morris and Pratt). */
  private readonly fallback = [0, 0];
  private matched = 0;

  constructor(private readonly wanted: Uint8Array) {
    for (let i = 1; i < wanted.length; i++) this.fallback[i + 1] = this.extend(this.fallback[i], wanted[i]);
  }

  /** Whether `byte` completes the text. */
  feed(byte: number): boolean {
    this.matched = this.extend(this.matched, byte);
    return this.matched === this.wanted.length;
  }

  private extend(matched: number, byte: number): number {
    let length = matched;
    while (length > 0 && this.wanted[length] !== byte) length = this.fallback[length];
    return this.wanted[length] === byte ? length + 1 : 0;
  }
}

/** Carries out `--expect` and `--send`. Each step begins during the instruction that finished the one before. */
export class Script {
  /** The text that is being waited for. */
  awaited: string | undefined;
  private matcher: Matcher | undefined;
  private next = 0;

  constructor(
    private readonly steps: readonly Step[],
    private readonly guest: Guest,
    private readonly end: (ending: Ending) => void,
  ) {
    if (steps.length === 0) return;
    guest.console.onOutput((byte) => this.matcher?.feed(byte) && this.matched());
    this.proceed();
  }

  private matched(): void {
    this.matcher = this.awaited = undefined;
    if (this.next === this.steps.length) this.end({ reason: "expected", status: ExitStatus.Success });
    this.proceed();
  }

  private proceed(): void {
    while (!this.matcher && this.next < this.steps.length) {
      const step = this.steps[this.next++];
      if ("send" in step) {
        this.guest.type(stepBytes(step.send));
      } else {
        this.awaited = step.expect;
        this.matcher = new Matcher(stepBytes(step.expect));
      }
    }
  }
}
