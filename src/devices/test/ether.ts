import type { Device, IoRegion } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import type { Ram } from "../../core/memory.ts";
import type { NetworkLink } from "../../core/network.ts";
import { defineState } from "../../core/state.ts";
import { anyWidthRegisters } from "./registers.ts";

enum Status {
  PacketReceived = 1,
  MorePacketsAvailable = 2,
}

enum Command {
  Receive = 0,
  Send = 1,
}

/** The test machines' Ethernet controller, `ether`. Its registers follow its buffer. */
export class TestEthernet implements Device {
  static readonly BUFFER_SIZE = 0x4000;

  readonly state = defineState(1, { received: false as boolean, length: 0 });
  readonly registers: IoRegion;

  /** @param store Writes to a virtual address of the CPU that is making the access. */
  constructor(
    private readonly link: NetworkLink,
    private readonly buffer: Ram,
    private readonly irq: InterruptLine,
    store: (address: bigint, bytes: Uint8Array) => void,
    private readonly log: Log,
  ) {
    this.registers = anyWidthRegisters("ether", log, 0x4000, {
      0x00: { name: "STATUS", read: () => this.takeStatus() },
      0x10: { name: "PACKETLENGTH", read: () => this.state.length, write: (length) => this.setLength(Number(length)) },
      0x20: { name: "COMMAND", write: (command) => this.execute(Number(command)) },
      0x40: { name: "MAC", write: (address) => store(address, link.mac) },
    });
    link.onFrame(() => this.updateInterrupt());
  }

  reset(): void {
    this.updateInterrupt();
  }

  private get status(): number {
    return (
      (this.state.received ? Status.PacketReceived : 0) | (this.link.available > 0 ? Status.MorePacketsAvailable : 0)
    );
  }

  private takeStatus(): number {
    const { status } = this;
    this.state.received = false;
    this.updateInterrupt();
    return status;
  }

  private setLength(length: number): void {
    this.state.length = Math.min(length, TestEthernet.BUFFER_SIZE);
  }

  private execute(command: number): void {
    this.state.received = false;
    if (command === Command.Receive) this.receive();
    else if (command === Command.Send) this.link.send(this.buffer.bytes.slice(0, this.state.length));
    else this.log.unsupported("ether: a command other than receive and send");
    this.updateInterrupt();
  }

  private receive(): void {
    const frame = this.link.receive();
    if (!frame) return;
    this.setLength(frame.length);
    this.buffer.write(0, frame.subarray(0, this.state.length));
    this.state.received = true;
  }

  private updateInterrupt(): void {
    this.irq.set(this.status !== 0);
  }
}
