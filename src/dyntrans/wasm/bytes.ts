/** A growing buffer, with the integer encodings of WebAssembly's binary format. */
export class Bytes {
  private buffer = new Uint8Array(1024);
  length = 0;

  byte(value: number): this {
    if (this.length === this.buffer.length) this.reserve(1);
    this.buffer[this.length++] = value;
    return this;
  }

  list(values: readonly number[]): this {
    for (let i = 0; i < values.length; i++) this.byte(values[i]);
    return this;
  }

  append(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  unsigned(value: number): this {
    let rest = value >>> 0;
    for (; rest >= 0x80; rest >>>= 7) this.byte(rest | 0x80);
    return this.byte(rest);
  }

  /** A signed 64-bit integer, given as two words. */
  signed(low: number, high = low >> 31): this {
    for (let lo = low | 0, hi = high | 0; ; ) {
      if (hi === lo >> 31 && lo >= -64 && lo < 64) return this.byte(lo & 0x7f);
      this.byte(lo | 0x80);
      lo = (lo >>> 7) | (hi << 25);
      hi >>= 7;
    }
  }

  /** Bytes preceded by their count. */
  sized(bytes: Uint8Array): this {
    return this.unsigned(bytes.length).append(bytes);
  }

  name(text: string): this {
    this.unsigned(text.length);
    for (let i = 0; i < text.length; i++) this.byte(text.charCodeAt(i));
    return this;
  }

  view(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.buffer.length) return;
    const grown = new Uint8Array(4 * (this.length + more));
    grown.set(this.buffer);
    this.buffer = grown;
  }
}
