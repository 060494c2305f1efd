/** A wire into a CPU or an interrupt controller. Whoever receives it keeps its level in their own state. */
export interface InterruptLine {
  set(raised: boolean): void;
}

export const unconnected: InterruptLine = { set: () => {} };
