/** What the emulator itself has to say. It never reaches the guest's console. */
export interface Log {
  /** Shown unless `-q` is given. */
  info(message: string): void;
  /** Always shown, such as a host disk that is full. */
  warn(message: string): void;
  /** Shown under `-v`, once for each `feature`: the guest used something that is not modelled. */
  unsupported(feature: string): void;
}

export const silentLog: Log = { info: () => {}, warn: () => {}, unsupported: () => {} };
