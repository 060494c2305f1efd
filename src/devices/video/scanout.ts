import { alignUp } from "../../core/bits.ts";
import { PAGE_BITS, type Ram } from "../../core/memory.ts";
import type { Screen } from "../../core/screen.ts";
import { BLACK, Picture } from "./picture.ts";
import { type PixelFormat, type RowDecoder, rowDecoder } from "./pixel-format.ts";

/** How a picture lies in memory. */
export interface VideoMode {
  readonly width: number;
  readonly height: number;
  /** Without it, the screen is black. So are rows that reach past its end. */
  readonly memory: Ram | undefined;
  /** Where in `memory` the first row starts. */
  readonly offset: number;
  /** Bytes from the start of one row to the start of the next. */
  readonly pitch: number;
  readonly format: PixelFormat;
  /** The colours of an indexed format, made by `rgb`. */
  readonly palette?: Int32Array;
  /** XORed into each byte's place in its row: 1 for big-endian pixels of 16 bits, and 3 for those of 32. */
  readonly byteSwizzle?: number;
}

/** Shows a linear framebuffer. It decodes only the rows in pages that were written, unless the mode changed. */
export class Scanout implements Screen {
  private shown: { readonly key: string; readonly memory?: Ram; readonly decode: RowDecoder } | undefined;

  /** @param mode Asked at each refresh, so a device has no change to announce. */
  constructor(
    private readonly mode: () => VideoMode,
    private readonly picture = new Picture(),
  ) {}

  /** Makes the next refresh draw everything, as is needed when memory was replaced from a snapshot. */
  invalidate(): void {
    this.shown = undefined;
  }

  refresh(): ReturnType<Screen["refresh"]> {
    const { picture } = this;
    const mode = this.mode();
    const { memory, palette, ...layout } = mode;
    const key = `${JSON.stringify(layout)} ${palette}`;
    const kept = this.shown?.key === key && this.shown.memory === memory ? this.shown : undefined;
    const rowBytes = alignUp(Math.ceil((mode.width * mode.format.bits) / 8), mode.byteSwizzle ? 4 : 1);
    this.shown = kept ?? { key, memory, decode: decoderFor(mode, rowBytes) };
    picture.resize(mode.width, mode.height);

    const end = mode.offset + (mode.height - 1) * mode.pitch + rowBytes;
    const dirty = new Set(memory?.takeDirtyPages(mode.offset, Math.min(end, memory.size)));
    for (let y = 0, start = mode.offset; y < mode.height; y++, start += mode.pitch) {
      if (kept && !touches(dirty, start, rowBytes)) continue;
      if (memory && start + rowBytes <= memory.size) this.shown.decode(memory.bytes, start, picture.row);
      else picture.row.fill(BLACK);
      picture.commit(y);
    }
    return picture.take();
  }

  text(): undefined {
    return undefined;
  }
}

function decoderFor({ format, palette, byteSwizzle }: VideoMode, rowBytes: number): RowDecoder {
  const decode = rowDecoder(format, Int32Array.from(palette ?? []));
  if (!byteSwizzle) return decode;
  const ordered = new Uint8Array(rowBytes);
  return (bytes, at, row) => {
    for (let i = 0; i < rowBytes; i++) ordered[i] = bytes[at + (i ^ byteSwizzle)];
    decode(ordered, 0, row);
  };
}

function touches(pages: ReadonlySet<number>, start: number, length: number): boolean {
  for (let page = start >>> PAGE_BITS; page <= (start + length - 1) >>> PAGE_BITS; page++) {
    if (pages.has(page)) return true;
  }
  return false;
}
