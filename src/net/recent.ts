/** A map that a guest cannot grow without bound: it forgets the entry that was set longest ago. */
export class Recent<Key, Value> extends Map<Key, Value> {
  constructor(
    private readonly limit: number,
    private readonly forgotten?: (value: Value) => void,
  ) {
    super();
  }

  override set(key: Key, value: Value): this {
    this.delete(key);
    if (this.size >= this.limit) {
      const [[oldestKey, oldest]] = this;
      this.delete(oldestKey);
      this.forgotten?.(oldest);
    }
    return super.set(key, value);
  }
}
