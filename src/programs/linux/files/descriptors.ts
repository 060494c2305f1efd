import { fail } from "../../errno.ts";
import type { OpenFile } from "./file.ts";

export const MOST_DESCRIPTORS = 1024;

export interface Descriptor {
  readonly file: OpenFile;
  closeOnExec: boolean;
}

/** A process's open files, by number. */
export class Descriptors {
  private readonly table: (Descriptor | undefined)[] = [];

  find(number: number): Descriptor | undefined {
    return this.table[number];
  }

  get(number: number): Descriptor {
    return this.table[number] ?? fail("EBADF");
  }

  /** Gives a file the first free number from `lowest` on. If there is none, a file that nobody has is closed. */
  add(file: OpenFile, closeOnExec = false, lowest = 0): number {
    let number = lowest;
    while (this.table[number]) number++;
    if (number < MOST_DESCRIPTORS) return this.set(number, file, closeOnExec);
    file.retain().release();
    return fail("EMFILE");
  }

  set(number: number, file: OpenFile, closeOnExec: boolean): number {
    if (number < 0 || number >= MOST_DESCRIPTORS) fail("EBADF");
    const old = this.table[number];
    this.table[number] = { file: file.retain(), closeOnExec };
    old?.file.release();
    return number;
  }

  close(number: number): void {
    const { file } = this.get(number);
    this.table[number] = undefined;
    file.release();
  }

  closeWhere(test: (descriptor: Descriptor, number: number) => boolean): void {
    for (const [number, descriptor] of this.table.entries())
      if (descriptor && test(descriptor, number)) this.close(number);
  }

  copyFrom(parent: Descriptors): void {
    for (const [number, each] of parent.table.entries()) if (each) this.set(number, each.file, each.closeOnExec);
  }
}
