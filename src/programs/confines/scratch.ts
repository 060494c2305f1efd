import { tmpdir } from "node:os";
import { join } from "node:path";
import { PAGE_SIZE } from "../../core/memory.ts";
import { mkdtempSync, realpathSync, removeFolder, type Stats } from "../host.ts";
import { OutOfMemory } from "../out-of-memory.ts";

/** The private /tmp: a folder of the host's that is made when first needed, and holds only so much. */
export class Scratch {
  private made: string | undefined;
  /** By inode. */
  private readonly files = new Map<number, { bytes: number; opens: number }>();
  private used = 0;

  constructor(private readonly capacity: number) {}

  /** The folder, if there is one yet. */
  get existing(): string | undefined {
    return this.made;
  }

  get folder(): string {
    if (this.made === undefined) {
      this.made = realpathSync(mkdtempSync(join(tmpdir(), "gxemul-ts-run-")));
      process.once("exit", this.remove);
    }
    return this.made;
  }

  /** Must precede whatever makes a file longer. */
  resize(inode: number, size: number): void {
    const file = this.fileOf(inode);
    this.charge(size - file.bytes);
    file.bytes = size;
  }

  /** Must precede making a name. */
  addName(): void {
    this.charge(PAGE_SIZE);
  }

  /** @param before The status of what had the name. */
  removeName(before: Stats): void {
    this.used -= PAGE_SIZE;
    if (before.nlink === 1 && this.fileOf(before.ino).opens === 0) this.forget(before.ino);
  }

  opened(inode: number): void {
    this.fileOf(inode).opens++;
  }

  closed({ ino, nlink }: Stats): void {
    if (--this.fileOf(ino).opens === 0 && nlink === 0) this.forget(ino);
  }

  readonly remove = (): void => {
    if (this.made === undefined) return;
    process.off("exit", this.remove);
    removeFolder(this.made);
    this.made = undefined;
  };

  private charge(bytes: number): void {
    if (this.used + bytes > this.capacity) throw new OutOfMemory(" by files in /tmp");
    this.used += bytes;
  }

  private forget(inode: number): void {
    this.resize(inode, 0);
    this.files.delete(inode);
  }

  private fileOf(inode: number): { bytes: number; opens: number } {
    const file = this.files.get(inode) ?? { bytes: 0, opens: 0 };
    this.files.set(inode, file);
    return file;
  }
}
