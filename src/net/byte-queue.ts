/** Bytes that join at the back and leave at the front, kept in the pieces that they came in. */
export class ByteQueue {
  length = 0;
  private readonly pieces: Buffer[] = [];

  add(bytes: Buffer): void {
    const { pieces } = this;
    const last = pieces.at(-1);
    // Joining small pieces keeps them few.
    if (last && last.length + bytes.length <= Buffer.poolSize) pieces[pieces.length - 1] = Buffer.concat([last, bytes]);
    else pieces.push(bytes);
    this.length += bytes.length;
  }

  drop(count: number): void {
    const { pieces } = this;
    let left = Math.min(count, this.length);
    this.length -= left;
    while (left > 0 && left >= pieces[0].length) left -= (pieces.shift() as Buffer).length;
    if (left > 0) pieces[0] = pieces[0].subarray(left);
  }

  /** Up to `size` bytes, which stay in the queue. */
  peek(offset: number, size: number): Buffer {
    const parts: Buffer[] = [];
    let start = offset;
    for (const piece of this.pieces) {
      if (start + size <= 0) break;
      if (start < piece.length) parts.push(piece.subarray(Math.max(start, 0), start + size));
      start -= piece.length;
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }
}
