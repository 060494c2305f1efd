import { type Fragment, LONGEST_PAYLOAD, type Packet } from "./packets.ts";
import { Recent } from "./recent.ts";

const MOST_PACKETS = 16;
const MOST_FRAGMENTS = 128;

/** Joins the fragments of IPv4 packets, in whatever order they come. */
export class Reassembly {
  private readonly unfinished = new Recent<string, Fragment[]>(MOST_PACKETS);

  /** Returns the packet, once it is whole. */
  add(fragment: Fragment): Packet | undefined {
    if (fragment.offset === 0 && fragment.last) return fragment;
    const key = `${fragment.source} ${fragment.destination} ${fragment.protocol} ${fragment.id}`;
    const others = this.unfinished.get(key)?.filter(({ offset }) => offset !== fragment.offset) ?? [];
    const parts = [...others, fragment].sort((a, b) => a.offset - b.offset).slice(0, MOST_FRAGMENTS);
    this.unfinished.set(key, parts);
    let length = 0;
    for (const { offset, payload } of parts) {
      if (offset !== length) return undefined;
      length += payload.length;
    }
    if (!parts[parts.length - 1].last || length > LONGEST_PAYLOAD) return undefined;
    this.unfinished.delete(key);
    return { ...fragment, payload: Buffer.concat(parts.map(({ payload }) => payload)) };
  }
}
