/** A serial line as its device sees it. Input waits on the host's side until the device takes it, so none is lost. */
export interface SerialPort {
  write(byte: number): void;
  /** How many bytes of input are waiting. */
  readonly available: number;
  /** Takes the next byte of input. */
  read(): number | undefined;
  /** `listener` runs, between instructions, when more input has arrived. */
  onInput(listener: () => void): void;
}
