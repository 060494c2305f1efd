import { type Layout, SLOTS } from "../layout.ts";
import { type Draft, KINDS, READS, writesD } from "./draft.ts";
import { Kind } from "./micro-op.ts";
import { family, OPERATIONS } from "./operations.ts";

const IS_MOVE = new Uint8Array(OPERATIONS.length);
for (const { opcode } of family("move")) IS_MOVE[opcode] = 1;

/**
 * Removes computations that nothing reads, such as flags that the next instruction sets again, and turns
 * `t = a + b; r = t` into `r = a + b`. Registers are all up to date wherever a fault or a stop could show them.
 */
export class DeadCodeRemover {
  /** For a temporary, how many later micro-ops read it. For a register, the last `stretch` that overwrote it unread. */
  private readonly marks = new Int32Array(SLOTS);
  /** Numbers the runs of micro-ops between the points where all registers can be seen. */
  private stretch = 0;

  constructor(private readonly layout: Layout) {}

  run(draft: Draft, temporariesEnd: number): void {
    const { marks, layout } = this;
    const { words, removed } = draft;
    const { temporaries, constants } = layout;
    marks.fill(0, layout.slotIndex(temporaries), layout.slotIndex(temporariesEnd));
    if (this.stretch > 2 ** 29) {
      marks.fill(0);
      this.stretch = 0;
    }
    let stretch = this.stretch + 1;
    let instruction = -1;
    let conditionals = 0;
    /** Where the nearest later micro-op is, if it is a move of a temporary in this same instruction. */
    let move = -1;

    for (let index = draft.length - 1; index >= 0; index--) {
      const at = 5 * index;
      const opcode = words[at] & 0xffff;
      const kind: Kind = KINDS[opcode];
      if (((words[at] >> 16) & 0xff) !== instruction) {
        instruction = (words[at] >> 16) & 0xff;
        if (draft.mayStopAfter[instruction]) stretch++;
        move = -1;
      }

      if (writesD(kind)) {
        const target = words[at + 1];
        const slot = layout.slotIndex(target);
        if (kind !== Kind.Load && marks[slot] === (target < temporaries ? stretch : 0)) {
          removed[index] = 1;
          continue;
        }
        if (target < temporaries) {
          if (conditionals === 0) marks[slot] = stretch;
        } else if (move >= 0 && words[move + 2] === target && marks[slot] === 1) {
          // A temporary takes its type from what writes it, so only a register can take a result of another type.
          const sameType = OPERATIONS[opcode].result === OPERATIONS[words[move] & 0xffff].result;
          const narrowed = OPERATIONS[opcode].result > OPERATIONS[words[move] & 0xffff].result;
          if (sameType || (words[move + 1] < temporaries && !narrowed)) {
            words[at + 1] = words[move + 1];
            removed[move / 5] = 1;
          }
        }
      }

      if (kind === Kind.EndIf) conditionals++;
      else if (kind === Kind.If || kind === Kind.Rarely) conditionals--;
      else if (kind !== Kind.Pure && kind !== Kind.Peek && kind !== Kind.Poke) stretch++;

      for (let reads = READS[opcode], field = at + 1; reads !== 0; reads >>= 1, field++) {
        const operand = words[field];
        if (!(reads & 1) || operand >= constants) continue;
        const slot = layout.slotIndex(operand);
        marks[slot] = operand < temporaries ? 0 : marks[slot] + 1;
      }
      move = IS_MOVE[opcode] ? at : -1;
    }
    this.stretch = stretch;
  }
}
