/** A keyboard or a mouse, as the controller at the other end of its cable sees it. */
export interface Ps2Device {
  /** Set by the controller. It runs when the device has more to send. */
  onData: () => void;
  /** Takes the next byte that the device wants to send. */
  read(): number | undefined;
  /** Gives the device a command, or a command's argument. */
  write(byte: number): void;
}

/** What both kinds of device answer. */
export enum Reply {
  SelfTestPassed = 0xaa,
  Acknowledge = 0xfa,
  Resend = 0xfe,
}
