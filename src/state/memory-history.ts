import type { Ram } from "../core/memory.ts";
import { holds, pageOf, setPage, writesTo, ZERO_PAGE } from "./pages.ts";

/** What some pages held before they changed. */
export type Undo = Map<number, Uint8Array>;

/** Keeps a copy of a memory as it was at the last checkpoint. Its work goes with the number of pages written. */
export class MemoryHistory {
  private readonly pages = new Map<number, Uint8Array>();

  constructor(private readonly ram: Ram) {}

  /** Brings the copy up to date, and returns what leads back to the checkpoint before. */
  checkpoint(): Undo {
    const undo: Undo = new Map();
    for (const page of this.written()) {
      if (holds(this.ram, page, this.copyOf(page))) continue;
      undo.set(page, this.copyOf(page));
      this.pages.set(page, pageOf(this.ram, page).slice());
    }
    return undo;
  }

  /** Goes back to the last checkpoint, and on through `undos`, which come latest first. */
  rewind(undos: readonly Undo[]): void {
    const changed = new Set(this.written());
    for (const [page, contents] of undos.flatMap((undo) => [...undo])) {
      this.pages.set(page, contents);
      changed.add(page);
    }
    for (const page of changed) setPage(this.ram, page, this.copyOf(page));
  }

  private written(): number[] {
    const { recent } = writesTo(this.ram);
    const pages = [...recent];
    recent.clear();
    return pages;
  }

  private copyOf(page: number): Uint8Array {
    return this.pages.get(page) ?? ZERO_PAGE;
  }
}
