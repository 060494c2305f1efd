/** The files of `eventfd` and `epoll_create`. */
import { fail } from "../../errno.ts";
import { emulatedStatus, type FileStatus, OpenFile, Poll } from "./file.ts";

const COUNT_BYTES = 8;
const HIGHEST_COUNT = 2n ** 64n - 2n;
const EDGE_TRIGGERED = 2 ** 31;
const ONE_SHOT = 2 ** 30;

abstract class NamelessFile extends OpenFile {
  constructor(private readonly gone: () => void) {
    super(true, true);
  }

  status(): FileStatus {
    return emulatedStatus(0o600);
  }

  protected override close(): void {
    this.gone();
  }
}

export class EventCounter extends NamelessFile {
  constructor(
    gone: () => void,
    private count: bigint,
    private readonly isSemaphore: boolean,
    private readonly bigEndian: boolean,
  ) {
    super(gone);
  }

  override read(length: number): Uint8Array | undefined {
    if (length < COUNT_BYTES) fail("EINVAL");
    if (this.count === 0n) return undefined;
    const taken = this.isSemaphore ? 1n : this.count;
    const data = new Uint8Array(COUNT_BYTES);
    new DataView(data.buffer).setBigUint64(0, taken, !this.bigEndian);
    this.count -= taken;
    return data;
  }

  override write(data: Uint8Array): number {
    if (data.length < COUNT_BYTES) fail("EINVAL");
    const added = new DataView(data.buffer, data.byteOffset).getBigUint64(0, !this.bigEndian);
    if (added > HIGHEST_COUNT) fail("EINVAL");
    if (this.count + added > HIGHEST_COUNT) return 0;
    this.count += added;
    return COUNT_BYTES;
  }

  override poll(): number {
    return (this.count > 0n ? Poll.In : 0) | (this.count < HIGHEST_COUNT ? Poll.Out : 0);
  }
}

interface Event {
  readonly events: number;
  /** The program's own, to be handed back. */
  readonly data: Uint8Array;
}

interface Interest extends Event {
  readonly file: OpenFile;
  /** What was last reported, and the file's `transfers` then. */
  reported?: { readonly events: number; readonly transfers: number };
}

/** An edge is a new event, or one that is there again after the program has read or written. */
function eventsOf({ file, events, reported }: Interest): number {
  if (!file.isOpen || (reported && events & ONE_SHOT)) return 0;
  const ready = file.poll() & (events | Poll.Error | Poll.HangUp);
  const isOld = events & EDGE_TRIGGERED && reported?.transfers === file.transfers && !(ready & ~reported.events);
  return isOld ? 0 : ready;
}

export class EventPoll extends NamelessFile {
  /** By descriptor. Those that were reported longest ago come first, so that none is starved. */
  readonly interests = new Map<number, Interest>();

  override poll(): number {
    return [...this.interests.values()].some(eventsOf) ? Poll.In : 0;
  }

  take(most: number): Event[] {
    const taken: Event[] = [];
    for (const [descriptor, interest] of [...this.interests]) {
      const events = taken.length < most && eventsOf(interest);
      if (!events) continue;
      interest.reported = { events, transfers: interest.file.transfers };
      this.interests.delete(descriptor);
      this.interests.set(descriptor, interest);
      taken.push({ events, data: interest.data });
    }
    return taken;
  }
}
