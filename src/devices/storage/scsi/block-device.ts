import { bigEndian, field, type ScsiCommands, Sense } from "./protocol.ts";
import { ScsiTarget } from "./target.ts";

const SHORT_ADDRESS = 0x1f_ffff;

/** What disks and CD-ROMs share: numbered blocks (SCSI-2 chapter 9). */
export abstract class ScsiBlockDevice extends ScsiTarget {
  protected readonly blockCommands: ScsiCommands = {
    0x01: { name: "REZERO UNIT", run: () => this.ready() },
    0x08: { name: "READ(6)", run: (cdb) => this.read(...shortExtent(cdb)) },
    0x0b: { name: "SEEK(6)", run: (cdb) => this.holds(shortExtent(cdb)[0], 1) },
    0x25: { name: "READ CAPACITY", run: () => this.readCapacity() },
    0x28: { name: "READ(10)", run: (cdb) => this.read(...longExtent(cdb)) },
    0x2b: { name: "SEEK(10)", run: (cdb) => this.holds(field(cdb, 2, 4), 1) },
    0x2f: { name: "VERIFY(10)", run: (cdb) => this.holds(...longExtent(cdb)) },
    0x35: { name: "SYNCHRONIZE CACHE", run: () => this.flush() },
    0xa8: { name: "READ(12)", run: (cdb) => this.read(field(cdb, 2, 4), field(cdb, 6, 4)) },
  };

  protected get blocks(): number {
    return Math.ceil(this.drive.disk.size / this.state.blockSize);
  }

  protected describedBlocks(): number {
    return this.blocks;
  }

  protected holds(block: number, count: number): boolean {
    return this.ready() && (block + count <= this.blocks || this.fail(Sense.BlockOutOfRange));
  }

  protected read(block: number, count: number): void {
    const { blockSize } = this.state;
    if (this.holds(block, count)) this.data.readMedium(block * blockSize, count * blockSize);
  }

  protected flush(): void {
    if (!this.drive.disk.flush()) this.fail(Sense.WriteError);
  }

  private readCapacity(): void {
    const last = Math.max(0, Math.min(this.blocks - 1, 0xffff_ffff));
    if (this.ready()) this.reply([...bigEndian(last, 4), ...bigEndian(this.state.blockSize, 4)]);
  }
}

/** The first block and the count of a 6-byte command. */
export function shortExtent(cdb: Uint8Array): [number, number] {
  return [field(cdb, 1, 3) & SHORT_ADDRESS, cdb[4] || 256];
}

export function longExtent(cdb: Uint8Array): [number, number] {
  return [field(cdb, 2, 4), field(cdb, 7, 2)];
}
