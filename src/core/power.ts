/** How a guest ends its own run. Each takes effect after the current instruction. */
export interface Power {
  off(status?: number): void;
  reboot(): void;
  /** The machine cannot go on: a triple fault, or absent memory under `-T`. */
  crash(reason: string): void;
}
