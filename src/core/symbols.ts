import { hex } from "./bits.ts";

export interface NamedAddress {
  readonly name: string;
  readonly address: bigint;
  /** 0 if unknown. */
  readonly size: number;
}

/** How far a symbol of unknown size reaches. */
const REACH = 0x1_0000;

export class Symbols {
  private readonly sorted: NamedAddress[];
  private readonly byName: Map<string, bigint>;
  private readonly byAddress: Map<bigint, string>;

  constructor(symbols: readonly NamedAddress[]) {
    // Names come from the guest's files, and must not steer the terminal.
    const printable = symbols.map((symbol) => ({ ...symbol, name: symbol.name.replace(/\p{Cc}/gu, "?") }));
    this.sorted = printable.toSorted((a, b) => Number(a.address - b.address) || a.size - b.size);
    // Of two with one name the later wins, and an ELF file has its global symbols last.
    this.byName = new Map(printable.map(({ name, address }) => [name, address]));
    this.byAddress = new Map(this.sorted.map(({ name, address }) => [address, name]));
  }

  /** As a CPU's registers hold their addresses. */
  static for(cpu: { symbolAddress(symbol: NamedAddress): bigint }, symbols: readonly NamedAddress[]): Symbols {
    return new Symbols(symbols.map((symbol) => ({ ...symbol, address: cpu.symbolAddress(symbol) })));
  }

  get names(): string[] {
    return [...this.byName.keys()];
  }

  addressOf(name: string): bigint | undefined {
    return this.byName.get(name);
  }

  /** The symbol at exactly this address. */
  at(address: bigint): string | undefined {
    return this.byAddress.get(address);
  }

  /** "name" or "name+0x10". */
  near(address: bigint): string | undefined {
    let low = 0;
    let high = this.sorted.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.sorted[middle].address <= address) low = middle + 1;
      else high = middle;
    }
    const symbol = this.sorted[low - 1];
    if (!symbol || address - symbol.address >= (symbol.size || REACH)) return undefined;
    return address === symbol.address ? symbol.name : `${symbol.name}+${hex(address - symbol.address)}`;
  }
}
