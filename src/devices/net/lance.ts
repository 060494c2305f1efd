import type { Bus } from "../../core/bus.ts";
import { type Clock, MICROSECOND, MILLISECOND } from "../../core/clock.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { NetworkLink } from "../../core/network.ts";
import { CRC_LENGTH, withCheckSequence } from "./ethernet.ts";
import {
  accepts,
  Csr,
  Extended,
  Features,
  loadInitBlock,
  longAt,
  Masks,
  Mode,
  RINGS,
  type Ring,
  Status,
} from "./lance-registers.ts";
import { Descriptor, Flag } from "./lance-ring.ts";

const ERRORS = Status.MERR | Status.BABL;
const EVENTS = Status.IDON | Status.TINT | Status.RINT | ERRORS;
/** The chip reports a longer frame, and sends it all the same. */
const LONGEST_FRAME = 1518;
const LONGEST_SENT = 4096;
const POLL_INTERVAL = 1600 * MICROSECOND;
/** With no frame waiting, the chip's own rate would keep an idle host awake. Drivers that are in a hurry set TDMD. */
const IDLE_POLL_INTERVAL = 50 * MILLISECOND;

/**
 * What the Am7990 and the PCnet share: CSR0, and the two rings. Its state is part of its chip's.
 * A frame for which there is no buffer waits for one, rather than being missed.
 */
export class Lance {
  readonly state;
  private readonly outgoing = new Uint8Array(LONGEST_SENT);

  constructor(
    private readonly clock: Clock,
    private readonly link: NetworkLink,
    private readonly irq: InterruptLine,
    private readonly dma: () => Bus | undefined,
  ) {
    const csr = new Uint16Array(128);
    csr[Csr.Status] = Status.STOP;
    this.state = { csr, next: { receive: 0, transmit: 0 }, poll: clock.timer(() => this.service()) };
    link.onFrame(() => this.service());
  }

  /** CSR0, as it is read. */
  get status(): number {
    const status = this.state.csr[Csr.Status];
    return status | (this.wantsAttention ? Status.INTR : 0) | (status & ERRORS ? Status.ERR : 0);
  }

  /** A write to CSR0. */
  command(value: number): void {
    const { csr, next } = this.state;
    if (value & Status.STOP) {
      csr[Csr.Status] = Status.STOP;
      csr[Csr.Features] &= ~Features.UINT;
      csr[Csr.Extended] &= ~Extended.SPND;
      next.receive = next.transmit = 0;
      return;
    }
    const begun = value & ~csr[Csr.Status];
    csr[Csr.Status] = (csr[Csr.Status] & ~(value & EVENTS) & ~Status.IENA) | (value & Status.IENA);
    if (begun & (Status.INIT | Status.STRT)) csr[Csr.Status] &= ~Status.STOP;
    if (begun & Status.INIT) {
      const dma = this.dma();
      csr[Csr.Status] |= Status.INIT | (dma && loadInitBlock(csr, dma) ? Status.IDON : Status.MERR);
      next.receive = next.transmit = 0;
    }
    if (begun & Status.STRT) {
      const mode = csr[Csr.Mode];
      csr[Csr.Status] |= Status.STRT | (mode & Mode.DRX ? 0 : Status.RXON) | (mode & Mode.DTX ? 0 : Status.TXON);
    }
  }

  /** Does all that the registers and the rings now call for. */
  service(): void {
    const { link } = this;
    const { csr } = this.state;
    if (!(csr[Csr.Extended] & Extended.SPND)) {
      let left = this.lengthOf("transmit");
      while (left > 0 && csr[Csr.Status] & Status.TXON) left -= this.transmitFrame(left) || left;
      while (link.available > 0) {
        const first = this.owned("receive");
        if (!first && csr[Csr.Status] & Status.RXON) break;
        const frame = link.receive() as Uint8Array;
        if (!(csr[Csr.Mode] & Mode.LOOP)) this.receiveFrame(frame, first);
      }
    }
    if (link.available > 0) this.pollWithin(POLL_INTERVAL);
    else if (csr[Csr.Status] & Status.TXON && !(csr[Csr.Features] & Features.DPOLL))
      this.pollWithin(IDLE_POLL_INTERVAL);
    this.irq.set((csr[Csr.Status] & Status.IENA) !== 0 && this.wantsAttention);
  }

  private pollWithin(interval: number): void {
    const { poll } = this.state;
    if (poll.pending && interval === IDLE_POLL_INTERVAL) return;
    const deadline = this.clock.now() + interval;
    if (deadline < poll.deadline) poll.at(deadline);
  }

  private get wantsAttention(): boolean {
    const { csr } = this.state;
    return (csr[Csr.Status] & ~csr[Csr.Masks] & EVENTS) !== 0 || (csr[Csr.Features] & Features.UINT) !== 0;
  }

  private memoryError(): void {
    const { csr } = this.state;
    csr[Csr.Status] = (csr[Csr.Status] & ~(Status.RXON | Status.TXON)) | Status.MERR;
  }

  private lengthOf(ring: Ring): number {
    return -this.state.csr[RINGS[ring].length] & 0xffff || 1;
  }

  /** The ring's current descriptor, or one `ahead` of it, if the chip owns that. */
  private owned(ring: Ring, ahead = 0): Descriptor | undefined {
    const { csr, next } = this.state;
    const dma = this.dma();
    const length = this.lengthOf(ring);
    if (!dma || ahead >= length) return undefined;
    const index = (next[ring] + ahead) % length;
    return Descriptor.owned(dma, csr[Csr.Style], longAt(csr, RINGS[ring].base), index, csr[Csr.InitBlockHigh] >> 8);
  }

  private advance(ring: Ring): void {
    this.state.next[ring] = (this.state.next[ring] + 1) % this.lengthOf(ring);
  }

  /** Returns how many descriptors it used, of at most `most`. */
  private transmitFrame(most: number): number {
    const { csr } = this.state;
    const first = this.owned("transmit");
    let size = 0;
    for (let used = 1, descriptor = first; first && descriptor; used++) {
      const { address, length, flags } = descriptor;
      const kept = flags & (Flag.STP | Flag.ENP);
      // What is left of a frame that failed is handed back unsent.
      const isStray = !(first.flags & Flag.STP);
      const next = isStray || flags & Flag.ENP || used >= most ? undefined : this.owned("transmit", 1);
      this.advance("transmit");
      if (isStray) descriptor.release(kept);
      else if (!this.dma()?.readBytes(address, this.outgoing.subarray(size, size + length))) this.memoryError();
      if (isStray || !(csr[Csr.Status] & Status.TXON)) return used;
      size += length;
      if (next || flags & Flag.ENP) descriptor.release(kept);
      else this.underflow(descriptor, kept);
      if (flags & Flag.ENP) this.send(size, first.flags, flags);
      if (!next) return used;
      descriptor = next;
    }
    return 0;
  }

  private underflow(descriptor: Descriptor, flags: number): void {
    const { csr } = this.state;
    descriptor.releaseWithUnderflow(flags);
    csr[Csr.Status] |= Status.TINT;
    if (!(csr[Csr.Masks] & Masks.DXSUFLO)) csr[Csr.Status] &= ~Status.TXON;
  }

  private send(size: number, firstFlags: number, lastFlags: number): void {
    const { csr } = this.state;
    const extended = csr[Csr.Extended];
    const interrupts = extended & Extended.LTINTEN ? lastFlags & Flag.LTINT : !(extended & Extended.TOKINTD);
    csr[Csr.Status] |= (interrupts ? Status.TINT : 0) | (size > LONGEST_FRAME ? Status.BABL : 0);
    if (size > LONGEST_SENT) return;
    const hasOwnCrc = csr[Csr.Mode] & Mode.DXMTFCS && !(firstFlags & Flag.ADD_FCS);
    const frame = this.outgoing.subarray(0, Math.max(0, size - (hasOwnCrc ? CRC_LENGTH : 0)));
    if (csr[Csr.Mode] & Mode.LOOP) this.receiveFrame(frame, this.owned("receive"));
    else this.link.send(frame);
  }

  private receiveFrame(frame: Uint8Array, first: Descriptor | undefined): void {
    const { csr } = this.state;
    if (!(csr[Csr.Status] & Status.RXON) || !accepts(csr, frame)) return;
    const wire = withCheckSequence(frame);
    for (let done = 0, descriptor = first; descriptor; ) {
      const { address, length } = descriptor;
      if (!this.dma()?.writeBytes(address, wire.subarray(done, done + length))) this.memoryError();
      const isLast = done + length >= wire.length;
      const next = isLast ? undefined : this.owned("receive", 1);
      const end = isLast ? Flag.ENP : next ? 0 : Flag.ERR | Flag.BUFF;
      descriptor.release((done === 0 ? Flag.STP : 0) | end, isLast ? wire.length : 0);
      this.advance("receive");
      csr[Csr.Status] |= Status.RINT;
      done += length;
      descriptor = next;
    }
  }
}
