import type { SerialPort } from "../../core/serial.ts";
import type { MipsMonitor, Routine } from "../mips-monitor.ts";
import { format, latin1 } from "./c-library.ts";

const ERASE = "\b\x7f";
const LONGEST_LINE = 255;

/** The PROM's terminal. `typed` is a word of the ROM that counts what `gets` has so far. */
export function promConsole(monitor: MipsMonitor, port: SerialPort, typed: number) {
  const print = (text: string): number => {
    for (const byte of latin1(text)) port.write(byte);
    return text.length;
  };
  port.onInput(() => monitor.wake());

  function gets(): number | undefined {
    const line = monitor.argument(0);
    let length = monitor.romWord(typed);
    for (let byte = port.read(); byte !== undefined; byte = port.read()) {
      const character = String.fromCharCode(byte);
      if (character === "\r" || character === "\n") {
        print("\n");
        monitor.write(line + length, latin1("\0"));
        monitor.putWords(typed, [0]);
        return line;
      }
      if (ERASE.includes(character) && length > 0) {
        print("\b \b");
        length--;
      } else if (!ERASE.includes(character) && length < LONGEST_LINE) {
        print(character);
        monitor.write(line + length++, latin1(character));
      }
    }
    monitor.putWords(typed, [length]);
    return monitor.sleep();
  }

  return {
    getchar: () => port.read() ?? monitor.sleep(),
    putchar: () => port.write(monitor.argument(0) & 0xff),
    gets,
    puts: () => print(`${monitor.readString(monitor.argument(0))}\n`),
    printf: () => print(format(monitor, 0)),
    io_poll: () => Number(port.available > 0),
  } satisfies Record<string, Routine>;
}
