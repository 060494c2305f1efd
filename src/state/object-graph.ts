/**
 * Checkpoints of ordinary objects: the fields, items and bytes of all that some roots lead to. They are put back in
 * place, so every reference to them stays good, and a closure's own variables are all that is missed.
 */

type Contents = readonly unknown[] | Uint8Array;

export interface GraphCopy {
  readonly contents: ReadonlyMap<object, Contents>;
  /** Roughly what it takes beyond the copy before, with which it shares whatever has not changed. */
  readonly bytes: number;
}

const BYTES_PER_ITEM = 8;
const BYTES_PER_OBJECT = 40;

/** For a map or a plain object, keys and values alternate. Bytes are not copied. */
function contentsOf(object: object): Contents {
  if (ArrayBuffer.isView(object)) return new Uint8Array(object.buffer, object.byteOffset, object.byteLength);
  if (Array.isArray(object) || object instanceof Set) return [...object];
  const items: unknown[] = [];
  if (object instanceof Map) {
    for (const [key, value] of object) items.push(key, value);
  } else {
    // A getter may have effects.
    const fields = Object.entries(Object.getOwnPropertyDescriptors(object));
    for (const [name, field] of fields) if ("value" in field) items.push(name, field.value);
  }
  return items;
}

function areSame(a: Contents, b: Contents): boolean {
  if (a instanceof Uint8Array) return Buffer.compare(a, b as Uint8Array) === 0;
  return a.length === b.length && a.every((item, index) => Object.is(item, b[index]));
}

function putBack(object: object, saved: Contents): void {
  const present = contentsOf(object);
  if (areSame(present, saved)) return;
  if (present instanceof Uint8Array) {
    present.set(saved as Uint8Array);
  } else if (Array.isArray(object)) {
    object.length = 0;
    for (const item of saved) object.push(item);
  } else if (object instanceof Set) {
    object.clear();
    for (const item of saved) object.add(item);
  } else if (object instanceof Map) {
    object.clear();
    for (let i = 0; i < saved.length; i += 2) object.set(saved[i], saved[i + 1]);
  } else {
    const fields = object as Record<string, unknown>;
    for (let i = 0; i < present.length; i += 2) if (present[i] !== saved[i]) delete fields[present[i] as string];
    for (let i = 0; i < saved.length; i += 2) fields[saved[i] as string] = saved[i + 1];
  }
}

export class ObjectGraph {
  private last: GraphCopy["contents"] = new Map();

  /** @param isOutside Such an object is neither copied nor followed. */
  constructor(
    private readonly roots: readonly object[],
    private readonly isOutside: (object: object) => boolean,
  ) {}

  copy(): GraphCopy {
    const contents = new Map<object, Contents>();
    let bytes = 0;
    const found = new Set(this.roots);
    for (const object of found) {
      const present = contentsOf(object);
      const old = this.last.get(object);
      const isKnown = old !== undefined && areSame(present, old);
      const isBytes = present instanceof Uint8Array;
      contents.set(object, isKnown ? old : isBytes ? present.slice() : present);
      bytes += BYTES_PER_OBJECT + (isKnown ? 0 : present.length * (isBytes ? 1 : BYTES_PER_ITEM));
      if (isBytes) continue;
      for (const item of present) if (typeof item === "object" && item && !this.isOutside(item)) found.add(item);
    }
    this.last = contents;
    return { contents, bytes };
  }

  restore({ contents }: GraphCopy): void {
    for (const [object, saved] of contents) putBack(object, saved);
    this.last = contents;
  }
}
