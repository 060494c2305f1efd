import { macOf } from "./addresses.ts";
import { ETHERNET_HEADER } from "./packets.ts";
import { Recent } from "./recent.ts";

/** Takes a frame, which nobody changes afterwards. */
export type FrameSink = (frame: Uint8Array) => void;

interface Port {
  readonly deliver: FrameSink;
  readonly isolated: boolean;
}

const MOST_STATIONS = 4096;
const LONGEST_FRAME = 16_384;
const GROUP_BIT = 1;

/** A learning Ethernet switch. */
export class Switch {
  /** Sees every frame. */
  monitor: FrameSink | undefined;
  private readonly ports: Port[] = [];
  private readonly stations = new Recent<number, Port>(MOST_STATIONS);

  /** Adds a port, and returns the way to send from it. Isolated ports do not hear each other. */
  connect(deliver: FrameSink, { isolated = false } = {}): FrameSink {
    const port = { deliver, isolated };
    this.ports.push(port);
    return (frame) => this.relay(port, frame);
  }

  private relay(from: Port, frame: Uint8Array): void {
    if (frame.length < ETHERNET_HEADER || frame.length > LONGEST_FRAME) return;
    this.monitor?.(frame);
    const source = macOf(frame, 6);
    // The gateway of a linked emulator has our gateway's address, and must not take its place.
    const known = this.stations.get(source);
    if (known !== from && !(known?.isolated && from.isolated)) this.stations.set(source, from);
    const station = frame[0] & GROUP_BIT ? undefined : this.stations.get(macOf(frame));
    for (const port of station ? [station] : this.ports) {
      if (port !== from && !(port.isolated && from.isolated)) port.deliver(frame);
    }
  }
}
