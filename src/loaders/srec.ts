/** Motorola S-records, as in srec(5): a type, a count, an address, data and a checksum on each line. */
import { UserError } from "../core/errors.ts";
import { decodeText, textBegins } from "../text/decode.ts";
import type { Program } from "./program.ts";

/** By record type. There is no S4. */
const ADDRESS_LENGTHS = [2, 2, 3, 4, 0, 2, 3, 4, 3, 2];
const DATA_TYPES = [1, 2, 3];
const ENTRY_TYPES = [7, 8, 9];

function parseRecord(line: string, place: string): { type: number; address: number; data: Uint8Array } {
  const damaged = (fault: string) => new UserError(`${place}: this S-record ${fault}.\nBuild or copy the file again.`);
  if (!/^S[0-35-9][\da-f]{2,512}$/i.test(line)) throw damaged("is not an S, a type and hexadecimal digits");
  const type = Number(line[1]);
  const bytes = Buffer.from(line.slice(2), "hex");
  const addressLength = ADDRESS_LENGTHS[type];
  if (line.length !== 4 + 2 * bytes[0] || bytes[0] <= addressLength)
    throw damaged("is truncated, or has a wrong count");
  if (bytes.reduce((sum, byte) => sum + byte, 0) % 256 !== 0xff) throw damaged("has a wrong checksum");
  return { type, address: bytes.readUIntBE(1, addressLength), data: bytes.subarray(1 + addressLength, -1) };
}

export function parseSrec(name: string, bytes: Uint8Array): Program | undefined {
  if (!textBegins(bytes, /^\s*S\d[\da-f]{6}/i)) return undefined;
  const runs: { start: number; end: number; pieces: Uint8Array[] }[] = [];
  let entry: bigint | undefined;
  for (const [index, line] of decodeText(bytes, name).split("\n").entries()) {
    if (line.trim() === "") continue;
    const { type, address, data } = parseRecord(line.trim(), `${name}:${index + 1}`);
    if (ENTRY_TYPES.includes(type)) entry = BigInt(address);
    if (!DATA_TYPES.includes(type)) continue;
    if (runs.at(-1)?.end !== address) runs.push({ start: address, end: address, pieces: [] });
    runs[runs.length - 1].pieces.push(data);
    runs[runs.length - 1].end += data.length;
  }
  const segments = runs.map(({ start, end, pieces }) => ({
    address: BigInt(start),
    data: Buffer.concat(pieces),
    size: end - start,
  }));
  if (segments.length === 0) throw new UserError(`${name} has no data records.\nBuild or copy it again.`);
  return { name, format: "srec", bytes, entry, segments, symbols: [] };
}
