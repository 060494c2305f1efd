import { DataPhase } from "./data-phase.ts";
import { type AtaCommands, IdeDrive, TaskFile } from "./ide-drive.ts";
import { ScsiStatus } from "./scsi/protocol.ts";
import type { ScsiTarget } from "./scsi/target.ts";

/** The sector count register, which a packet device uses to say why it interrupts. */
enum Reason {
  Command = 0x01,
  ToHost = 0x02,
}

const PACKET_SIZE = 12;
const USES_DMA = 0x01;
const LARGEST_BLOCK = 0xfffe;
const SIGNATURE = [1, 1, 0x14, 0xeb];

/** An ATAPI CD-ROM drive: SCSI commands, sent as packets over an IDE cable (ATA/ATAPI-6, 9.8). */
export class IdePacketDrive extends IdeDrive {
  private readonly ownData = new DataPhase(this.state.data, () => this.target.medium());

  protected readonly commands: AtaCommands = {
    0x08: { name: "DEVICE RESET", run: () => this.deviceReset() },
    0x20: { name: "READ SECTORS", run: () => this.refuse() },
    0xa0: { name: "PACKET", run: () => this.awaitPacket() },
    0xa1: { name: "IDENTIFY PACKET DEVICE", run: () => this.identifyDevice() },
    0xec: { name: "IDENTIFY DEVICE", run: () => this.refuse() },
  };

  constructor(private readonly target: ScsiTarget) {
    super();
  }

  get data(): DataPhase {
    return this.state.inPacket ? this.target.data : this.ownData;
  }

  blockEnded(): void {
    const { ownData, state } = this;
    if (state.inPacket) {
      this.nextBlock(state.blockSize);
    } else if (ownData.toDrive) {
      const { taskFile } = state;
      const limit = ((taskFile[TaskFile.LbaHigh] & 0xff) << 8) | (taskFile[TaskFile.LbaMid] & 0xff);
      state.inPacket = true;
      this.target.begin(ownData.parameters);
      this.nextBlock(taskFile[TaskFile.Features] & USES_DMA ? 0 : limit & ~1 || LARGEST_BLOCK);
    } else {
      this.idle();
    }
  }

  protected placeSignature(): void {
    this.state.taskFile.set([...SIGNATURE, 0], TaskFile.Count);
    this.state.status = 0;
  }

  private deviceReset(): void {
    const { taskFile } = this.state;
    const selection = taskFile[TaskFile.Device];
    this.reset();
    taskFile[TaskFile.Device] = selection;
  }

  /** These commands tell a host that takes the drive for a disk what it really is. */
  private refuse(): void {
    this.state.taskFile.set(SIGNATURE, TaskFile.Count);
    this.abort();
  }

  private identifyDevice(): void {
    this.identify("GXemul CD-ROM", "GXCD", {
      0: 0x85c0, // a removable CD-ROM with 12-byte packets, which asks for them at once
      82: 0x0210, // DEVICE RESET and PACKET
      ...{ 83: 0x4000, 84: 0x4000, 85: 0x0210, 87: 0x4000 },
    });
  }

  private awaitPacket(): void {
    this.ownData.accept(PACKET_SIZE);
    this.state.taskFile[TaskFile.Count] = Reason.Command;
    this.requestData(PACKET_SIZE);
  }

  private nextBlock(blockSize: number): void {
    const { data, state } = this;
    if (data.remaining === 0) {
      this.endPacket();
      return;
    }
    this.requestData(blockSize);
    state.taskFile[TaskFile.Count] = data.toDrive ? 0 : Reason.ToHost;
    if (blockSize === 0) return;
    state.taskFile.set([state.blockLeft & 0xff, state.blockLeft >> 8], TaskFile.LbaMid);
    this.setInterrupt(true);
  }

  private endPacket(): void {
    this.state.inPacket = false;
    this.state.taskFile[TaskFile.Count] = Reason.Command | Reason.ToHost;
    if (this.target.finish() === ScsiStatus.Good) this.complete();
    else this.abort(this.target.senseKey << 4);
  }
}
