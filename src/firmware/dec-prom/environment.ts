import { BOOT_ROM, KSEG1, type MipsMonitor } from "../mips-monitor.ts";
import { latin1 } from "./c-library.ts";

const SIZE = 0x4000;

/** The PROM's variables. They live in the ROM as `name=value` strings, where a guest's pointers can reach them. */
export class Environment {
  constructor(
    private readonly monitor: MipsMonitor,
    private readonly offset: number,
  ) {}

  /** The address of a value, or 0. */
  find(name: string): number {
    const found = this.entries().find(({ text }) => text.startsWith(`${name}=`));
    return found ? found.address + name.length + 1 : 0;
  }

  /** Without a value, removes the variable. Returns whether there was room. */
  set(name: string, value?: string): boolean {
    const others = this.entries().flatMap(({ text }) => (text.startsWith(`${name}=`) ? [] : [text]));
    return this.replace(value === undefined ? others : [...others, `${name}=${value}`]);
  }

  replace(texts: readonly string[]): boolean {
    const bytes = latin1([...texts, "\0"].join("\0"));
    if (bytes.length <= SIZE) this.monitor.putRom(this.offset, bytes);
    return bytes.length <= SIZE;
  }

  private entries(): { address: number; text: string }[] {
    const entries = [];
    for (let address = KSEG1 + BOOT_ROM + this.offset; ; ) {
      const text = this.monitor.readString(address);
      if (text === "") return entries;
      entries.push({ address, text });
      address += text.length + 1;
    }
  }
}
