import type { SerialPort } from "../../core/serial.ts";

const LONGEST_QUEUE = 4096;

/** A keyboard or a mouse at the far end of a serial line. What it sends waits in its state until it is read. */
export abstract class SerialPeripheral implements SerialPort {
  abstract readonly state: { readonly output: number[] };
  private listener = (): void => {};

  get available(): number {
    return this.state.output.length;
  }

  read(): number | undefined {
    return this.state.output.shift();
  }

  onInput(listener: () => void): void {
    this.listener = listener;
  }

  abstract write(byte: number): void;

  protected send(...bytes: number[]): void {
    if (this.available < LONGEST_QUEUE) this.state.output.push(...bytes);
    this.listener();
  }
}
