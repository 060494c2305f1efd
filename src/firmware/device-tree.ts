/** The flattened device tree (Devicetree Specification 0.4, chapter 5). */
import { alignUp } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";

/** Text, a list of texts, one 32-bit cell or several, or raw bytes. An empty list is a property with no value. */
export type PropertyValue = string | readonly string[] | number | readonly number[] | Uint8Array;

export class TreeNode {
  readonly children = new Map<string, TreeNode>();
  readonly properties = new Map<string, PropertyValue>();

  /** The child with this name, which is made if there is none, with these properties set. */
  child(name: string, properties: Readonly<Record<string, PropertyValue>> = {}): TreeNode {
    const child = this.children.get(name) ?? new TreeNode();
    this.children.set(name, child);
    return child.set(properties);
  }

  set(properties: Readonly<Record<string, PropertyValue>>): this {
    for (const [name, value] of Object.entries(properties)) this.properties.set(name, value);
    return this;
  }

  /** The first cell of a property. */
  cell(name: string): number | undefined {
    const bytes = encode(this.properties.get(name) ?? []);
    return bytes.length < 4 ? undefined : bytes.slice(0, 4).reduce((high, byte) => high * 256 + byte);
  }
}

export class DeviceTree {
  readonly root = new TreeNode();
  /** The entries of the memory reservation block, as cells. */
  readonly reserved: number[] = [];
}

const MAGIC = 0xd00d_feed;
const HEADER_SIZE = 40;
const VERSION = 17;
const COMPATIBLE_VERSION = 16;

enum Token {
  BeginNode = 1,
  EndNode = 2,
  Property = 3,
  Nop = 4,
  End = 9,
}

function encode(value: PropertyValue): number[] {
  if (value instanceof Uint8Array) return [...value];
  if (typeof value === "string") return [...new TextEncoder().encode(value), 0];
  if (typeof value === "number") return [value >>> 24, (value >>> 16) & 0xff, (value >>> 8) & 0xff, value & 0xff];
  return value.flatMap(encode);
}

function padded(bytes: number[]): number[] {
  return bytes.concat(new Array(alignUp(bytes.length, 4) - bytes.length).fill(0));
}

export function flatten({ root, reserved }: DeviceTree, bootCpu = 0): Uint8Array {
  const strings: number[] = [];
  const offsets = new Map<string, number>();
  const offsetOf = (name: string): number => {
    if (!offsets.has(name)) {
      offsets.set(name, strings.length);
      for (const byte of encode(name)) strings.push(byte);
    }
    return offsets.get(name) as number;
  };
  const property = ([name, value]: [string, PropertyValue]): number[] => {
    const bytes = encode(value);
    return encode([Token.Property, bytes.length, offsetOf(name)]).concat(padded(bytes));
  };
  const node = ([name, { properties, children }]: [string, TreeNode]): number[] =>
    encode(Token.BeginNode).concat(
      padded(encode(name)),
      [...properties].flatMap(property),
      [...children].flatMap(node),
      encode(Token.EndNode),
    );

  const reservations = encode([...reserved, 0, 0, 0, 0]);
  const structure = node(["", root]).concat(encode(Token.End));
  const structureAt = HEADER_SIZE + reservations.length;
  const stringsAt = structureAt + structure.length;
  const places = [stringsAt + strings.length, structureAt, stringsAt, HEADER_SIZE];
  const header = [MAGIC, ...places, VERSION, COMPATIBLE_VERSION, bootCpu, strings.length, structure.length];
  return Uint8Array.from(encode(header).concat(reservations, structure, strings));
}

const MAX_DEPTH = 64;

/** Reads the file that the user gave with `--dtb`. */
export function unflatten(blob: Uint8Array): DeviceTree {
  const malformed = (): never => {
    throw new UserError("the --dtb file is not a whole device tree blob.\nCompile one with: dtc -O dtb FILE.dts");
  };
  const view = new DataView(blob.buffer, blob.byteOffset, blob.length);
  const word = (at: number): number => (at + 4 <= blob.length ? view.getUint32(at) : malformed());
  const text = (at: number): Uint8Array => blob.subarray(at, blob.includes(0, at) ? blob.indexOf(0, at) : malformed());
  const decoder = new TextDecoder();
  if (word(0) !== MAGIC || word(20) < COMPATIBLE_VERSION) malformed();

  const tree = new DeviceTree();
  for (let at = word(16); word(at + 8) || word(at + 12); at += 16) {
    tree.reserved.push(word(at), word(at + 4), word(at + 8), word(at + 12));
  }
  const open: TreeNode[] = [];
  for (let at = word(8) + 4, token = word(at - 4); token !== Token.End; token = word(at), at += 4) {
    if (token === Token.BeginNode && open.length < MAX_DEPTH) {
      const name = text(at);
      open.push(open.at(-1)?.child(decoder.decode(name)) ?? tree.root);
      at += alignUp(name.length + 1, 4);
    } else if (token === Token.Property && open.length > 0) {
      const value = blob.subarray(at + 8, at + 8 + word(at));
      open[open.length - 1].properties.set(decoder.decode(text(word(12) + word(at + 4))), value);
      at += 8 + alignUp(word(at), 4);
    } else if (token === Token.EndNode ? !open.pop() : token !== Token.Nop) {
      malformed();
    }
  }
  return tree;
}
