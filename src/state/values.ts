/** Turns data into bytes and back: JSON, with typed arrays after it. See docs/formats.md. */

const ARRAYS = { Uint8Array, Uint16Array, Uint32Array, Int32Array, Float64Array, BigUint64Array };
const LENGTH_BYTES = 4;
const OPENING_BRACE = 0x7b;

export function encodeValue(value: unknown): Buffer {
  const blobs: Uint8Array[] = [];
  let total = 0;
  let last = { view: new Uint8Array(0) as ArrayBufferView, offset: 0 };

  /** A program's segments are views of its file, and share its bytes. */
  function place(view: ArrayBufferView): number {
    const start = view.byteOffset - last.view.byteOffset;
    const isInside = start >= 0 && start + view.byteLength <= last.view.byteLength;
    if (view.buffer === last.view.buffer && isInside) return last.offset + start;
    blobs.push(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
    last = { view, offset: total };
    total += view.byteLength;
    return last.offset;
  }

  function plain(item: unknown): unknown {
    if (typeof item === "bigint") return { $: "bigint", text: String(item) };
    if (typeof item === "number" && !Number.isFinite(item)) return { $: "number", text: String(item) };
    if (typeof item !== "object" || item === null) return item;
    if (Array.isArray(item)) return item.map(plain);
    if (ArrayBuffer.isView(item)) {
      return { $: (item as Uint8Array)[Symbol.toStringTag], offset: place(item), bytes: item.byteLength };
    }
    const copy: Record<string, unknown> = {};
    for (const name in item) copy[name] = plain((item as Record<string, unknown>)[name]);
    return copy;
  }

  const json = Buffer.from(JSON.stringify(plain(value)));
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(json.length);
  return Buffer.concat([length, json, ...blobs]);
}

/** How long a value says that it is, or undefined if `start` does not hold all of its JSON. Throws for nonsense. */
export function declaredLength(start: Buffer): number | undefined {
  const jsonEnd = LENGTH_BYTES + start.readUInt32LE();
  if (start[LENGTH_BYTES] !== OPENING_BRACE) throw new Error("a frame holds no value");
  if (jsonEnd > start.length) return undefined;
  let area = 0;
  JSON.parse(start.toString("utf8", LENGTH_BYTES, jsonEnd), (_, item) => {
    if (Object.hasOwn(ARRAYS, item?.$ ?? "")) area = Math.max(area, item.offset + item.bytes);
    return item;
  });
  return jsonEnd + area;
}

export function decodeValue(encoded: Buffer): unknown {
  const start = LENGTH_BYTES + encoded.readUInt32LE();

  function revive(item: unknown): unknown {
    if (typeof item !== "object" || item === null) return item;
    const fields = item as Record<string, unknown>;
    if (fields.$ === undefined) {
      for (const name of Object.keys(fields)) fields[name] = revive(fields[name]);
      return item;
    }
    const { $: type, text, offset, bytes } = item as { $: string; text: string; offset: number; bytes: number };
    if (type === "bigint") return BigInt(text);
    if (type === "number") return Number(text);
    if (!(offset >= 0 && start + offset + bytes <= encoded.length)) throw new RangeError("an array is out of bounds");
    const view = new Uint8Array(encoded.buffer, encoded.byteOffset + start + offset, bytes);
    return type === "Uint8Array" ? view : new ARRAYS[type as keyof typeof ARRAYS](view.slice().buffer);
  }

  return revive(JSON.parse(encoded.toString("utf8", LENGTH_BYTES, start)));
}
