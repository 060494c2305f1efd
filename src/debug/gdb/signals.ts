/** gdb has numbers of its own for signals. Ours are Linux's, on most architectures. */

export enum Signal {
  Interrupt = 2,
  Trap = 5,
  SegmentationFault = 11,
}

const LAST = 64;
/** Where they differ: BUS, USR1, USR2, STKFLT, CHLD, CONT, STOP, TSTP, URG, IO, PWR, SYS, and two real-time ones. */
const DIFFERENT: Readonly<Record<number, number>> = {
  ...{ 7: 10, 10: 30, 12: 31, 16: 143, 17: 20, 18: 19, 19: 17, 20: 18, 23: 16, 29: 23, 30: 32, 31: 12 },
  ...{ 32: 77, 64: 78 },
};
/** gdb's number for signal 33, which the others up to 63 follow. */
const REAL_TIME_33 = 45;

export function toGdbSignal(signal: number): number {
  return DIFFERENT[signal] ?? (signal >= 33 ? REAL_TIME_33 + signal - 33 : signal);
}

/** Undefined for one that Linux lacks. 0 is no signal. */
export function fromGdbSignal(number: number): number | undefined {
  return Array.from({ length: LAST + 1 }, (_, signal) => signal).find((signal) => toGdbSignal(signal) === number);
}
