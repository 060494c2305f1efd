import type { CacheShape } from "../../config/measure-options.ts";

/** A set-associative cache that replaces the least recently used line. Stores take a line as loads do. */
export class Cache {
  accesses = 0;
  misses = 0;
  /** Each set's line numbers, the most recent first. */
  private readonly lines: Float64Array;
  private readonly sets: number;

  constructor(private readonly shape: CacheShape) {
    this.lines = new Float64Array(shape.size / shape.line).fill(-1);
    this.sets = this.lines.length / shape.ways;
  }

  /** Returns how many lines were missing. */
  access(address: number, size: number): number {
    const before = this.misses;
    const first = Math.floor(address / this.shape.line);
    const count = Math.ceil(((address % this.shape.line) + size) / this.shape.line);
    for (let index = 0; index < count; index++) this.touch(first + index);
    return this.misses - before;
  }

  private touch(line: number): void {
    const { lines, shape } = this;
    const start = (line % this.sets) * shape.ways;
    let at = start;
    while (at < start + shape.ways - 1 && lines[at] !== line) at++;
    this.accesses++;
    if (lines[at] !== line) this.misses++;
    for (; at > start; at--) lines[at] = lines[at - 1];
    lines[start] = line;
  }
}
