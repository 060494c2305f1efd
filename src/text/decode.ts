/** Reads a text file as it was saved: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. */
import { isUtf8 } from "node:buffer";
import { MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";

const LARGEST_TEXT = 128 * MiB;
const MOST_LINES = 4_000_000;
const LINE_ENDS = [0x0a, 0x0d];
/** How a character outside ASCII begins in UTF-8. */
const STARTS_CHARACTER = /[\xc2-\xf4][\x80-\xbf]/g;

/** A text is split into lines at once, and V8 aborts the process when those fill its heap. */
function checkLength(bytes: Uint8Array, name: string): void {
  const refusal = (limit: string) => new UserError(`${name} is longer than the limit of ${limit} for a text file.`);
  if (bytes.length > LARGEST_TEXT) throw refusal(`${LARGEST_TEXT / MiB} MiB`);
  for (const end of bytes.length > MOST_LINES ? LINE_ENDS : []) {
    for (let lines = 0, at = bytes.indexOf(end); at >= 0; at = bytes.indexOf(end, at + 1)) {
      if (++lines > MOST_LINES) throw refusal(`${MOST_LINES} lines`);
    }
  }
}

/** Without a mark, UTF-16 shows in the zero bytes of the ASCII characters that these files mostly hold. */
function utf16Order(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  if (bytes[0] !== 0 && bytes[1] === 0) return "utf-16le";
  return bytes[0] === 0 && bytes[1] > 0 ? "utf-16be" : undefined;
}

function decode(bytes: Uint8Array): string {
  const order = utf16Order(bytes);
  if (order) return new TextDecoder(order).decode(bytes);
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);
  // Only a streaming decoder is sure to tell Windows-1252 from Latin-1 in every version of Node.
  const windows = new TextDecoder("windows-1252");
  const utf8 = new TextDecoder();
  const text = Buffer.from(bytes).toString("latin1");
  // Line by line, so that one comment from another editor does not spoil a UTF-8 file.
  const pieces: string[] = [];
  let done = 0;
  for (const { index } of text.matchAll(STARTS_CHARACTER)) {
    if (index < done) continue;
    const start = text.lastIndexOf("\n", index) + 1;
    const end = text.indexOf("\n", index) + 1 || text.length;
    const line = bytes.subarray(start, end);
    pieces.push(windows.decode(bytes.subarray(done, start), { stream: true }));
    pieces.push(isUtf8(line) ? utf8.decode(line) : windows.decode(line, { stream: true }));
    done = end;
  }
  return pieces.join("") + windows.decode(bytes.subarray(done), { stream: true });
}

/** Every line ending becomes "\n", and the Ctrl-Z that ends a DOS file is dropped. */
export function decodeText(bytes: Uint8Array, name = "the file"): string {
  checkLength(bytes, name);
  const text = decode(bytes).replace(/\r{1,2}\n|\r/g, "\n");
  return text.endsWith("\x1a") ? text.slice(0, -1) : text;
}

/** One character for each byte, for text whose code page must be kept. UTF-16 becomes UTF-8, and marks are dropped. */
export function textBytes(bytes: Uint8Array, name = "the file"): string {
  checkLength(bytes, name);
  const { buffer, byteOffset, length } = utf16Order(bytes) ? Buffer.from(decode(bytes)) : bytes;
  const text = Buffer.from(buffer, byteOffset, length)
    .toString("latin1")
    .replace(/^\xef\xbb\xbf/gm, "");
  return text.endsWith("\x1a") ? text.slice(0, -1) : text;
}

/** Whether the first lines of a file, taken as text, match `pattern`. */
export function textBegins(bytes: Uint8Array, pattern: RegExp): boolean {
  return pattern.test(decodeText(bytes.subarray(0, 512)));
}
