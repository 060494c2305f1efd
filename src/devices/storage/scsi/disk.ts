import { type Drive, SECTOR_SIZE } from "../../../core/disk.ts";
import type { Log } from "../../../core/log.ts";
import { geometryOf } from "../geometry.ts";
import { longExtent, ScsiBlockDevice, shortExtent } from "./block-device.ts";
import { bigEndian, DeviceType, field, type ScsiCommands, zeros } from "./protocol.ts";
import type { Product } from "./target.ts";

enum Page {
  ErrorRecovery = 0x01,
  Format = 0x03,
  Geometry = 0x04,
  Caching = 0x08,
}

const WRITE_CACHE_ENABLED = 0x04;
const FORCE_UNIT_ACCESS = 0x08;
const REVOLUTIONS_PER_MINUTE = 5400;
const MOST_CYLINDERS = 0xff_ffff;

/** A SCSI hard disk (SCSI-2 chapter 9). */
export class ScsiDisk extends ScsiBlockDevice {
  protected readonly commands: ScsiCommands = {
    ...this.blockCommands,
    0x04: { name: "FORMAT UNIT", run: () => this.writable() },
    0x0a: { name: "WRITE(6)", run: (cdb) => this.write(...shortExtent(cdb)) },
    0x1b: { name: "START STOP UNIT", run: () => {} },
    0x2a: {
      name: "WRITE(10)",
      run: (cdb) => this.write(...longExtent(cdb)),
      received: (cdb) => cdb[1] & FORCE_UNIT_ACCESS && this.flush(),
    },
    0x2e: { name: "WRITE AND VERIFY", run: (cdb) => this.write(...longExtent(cdb)), received: () => this.flush() },
    0x37: { name: "READ DEFECT DATA", run: (cdb) => this.reply([0, cdb[2], 0, 0], field(cdb, 7, 2)) },
  };

  constructor(drive: Drive, log: Log, product: Product) {
    super(drive, { ...product, type: DeviceType.Disk, removable: false }, SECTOR_SIZE, log);
  }

  protected acceptsBlockSize(size: number): boolean {
    return size === SECTOR_SIZE;
  }

  protected modePages(): Map<number, number[]> {
    const { cylinders, heads, sectors } = geometryOf(this.drive, MOST_CYLINDERS);
    const trackLayout = [sectors, SECTOR_SIZE, 1].flatMap((value) => bigEndian(value, 2));
    const speed = bigEndian(REVOLUTIONS_PER_MINUTE, 2);
    return new Map([
      [Page.ErrorRecovery, zeros(10)],
      [Page.Format, [...zeros(8), ...trackLayout, ...zeros(8)]],
      [Page.Geometry, [...bigEndian(cylinders, 3), heads, ...zeros(14), ...speed, 0, 0]],
      [Page.Caching, [WRITE_CACHE_ENABLED, ...zeros(9)]],
    ]);
  }

  private write(block: number, count: number): void {
    if (this.writable() && this.holds(block, count)) this.data.writeMedium(block * SECTOR_SIZE, count * SECTOR_SIZE);
  }
}
