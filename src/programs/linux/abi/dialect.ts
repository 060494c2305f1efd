/** The numbers and structures in which Linux differs between architectures. MIPS took its own from IRIX. */

const COMMON_SIGNALS =
  "HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS";
const MIPS_SIGNALS =
  "HUP INT QUIT ILL TRAP ABRT EMT FPE KILL BUS SEGV SYS PIPE ALRM TERM USR1 USR2 CHLD PWR WINCH URG IO STOP TSTP CONT TTIN TTOU VTALRM PROF XCPU XFSZ";

/** A layout (see `UserMemory`), and the name of each of its fields. */
export type Structure = readonly [layout: string, fields: string];

const TIMES = "atime atimeNs mtime mtimeNs ctime ctimeNs";

export const X86_DIALECT = {
  isMips: false,
  /** By number. */
  signals: ["", ...COMMON_SIGNALS.split(" ")],
  SA_SIGINFO: 4,
  SA_NOCLDWAIT: 2,
  SIG_BLOCK: 0,
  O_CREAT: 0x40,
  O_EXCL: 0x80,
  O_APPEND: 0x400,
  O_NONBLOCK: 0x800,
  O_DIRECTORY: 0x1_0000,
  O_NOFOLLOW: 0x2_0000,
  MAP_ANONYMOUS: 0x20,
  RLIMIT_NOFILE: 7,
  F_GETLK: 5,
  F_GETLK64: 12,
  TCGETS: 0x5401,
  TIOCGWINSZ: 0x5413,
  FIONREAD: 0x541b,
  FIONBIO: 0x5421,
  FIONCLEX: 0x5450,
  FIOCLEX: 0x5451,
  SOCK_STREAM: 1,
  /** The highest that `sigaction` takes. */
  _NSIG: 64,
  /** The local modes ISIG, ICANON and ECHO are the same everywhere, but the number of control characters is not. */
  terminalCharacters: 19,
  /** A set of signals follows it. */
  sigaction: ["www", "handler flags restorer"] as Structure,
  signalStack: ["wiw", "base flags size"] as Structure,
  signalInfo: ["iii", "signal - code"] as Structure,
  stat: ["qqqiiiiqqqqqqqqqqqqq", `dev ino nlink mode uid gid - rdev size blksize blocks ${TIMES}`] as Structure,
  statfs: ["qqqqqqqiiqqqqqq", "type bsize blocks bfree bavail files ffree - - namelen bsize"] as Structure,
};

export type Dialect = typeof X86_DIALECT;

export const ARM_DIALECT: Dialect = {
  ...X86_DIALECT,
  O_DIRECTORY: 0x4000,
  O_NOFOLLOW: 0x8000,
  stat: ["qiiiiiiqiqiqiiiiiiq", `dev - ino mode nlink uid gid rdev - size blksize blocks ${TIMES} ino`],
  statfs: ["iiqqqqqiiiiiiiii", "type bsize blocks bfree bavail files ffree - - namelen bsize"],
};

export const MIPS_DIALECT: Dialect = {
  ...X86_DIALECT,
  isMips: true,
  signals: ["", ...MIPS_SIGNALS.split(" ")],
  SA_SIGINFO: 8,
  SA_NOCLDWAIT: 0x1_0000,
  SIG_BLOCK: 1,
  O_CREAT: 0x100,
  O_EXCL: 0x400,
  O_APPEND: 8,
  O_NONBLOCK: 0x80,
  MAP_ANONYMOUS: 0x800,
  RLIMIT_NOFILE: 5,
  F_GETLK: 14,
  F_GETLK64: 33,
  TCGETS: 0x540d,
  TIOCGWINSZ: 0x4008_7468,
  FIONREAD: 0x467f,
  FIONBIO: 0x667e,
  FIONCLEX: 0x6602,
  FIOCLEX: 0x6601,
  SOCK_STREAM: 2,
  _NSIG: 128,
  terminalCharacters: 23,
  sigaction: ["iw", "flags handler"],
  signalStack: ["wwi", "base size flags"],
  signalInfo: ["iii", "signal code"],
  stat: ["iiiiqiiiiiiiiqiiiiiiiiq", `dev - - - ino mode nlink uid gid rdev - - - size ${TIMES} blksize - blocks`],
  statfs: ["wwwqqqqqiiwwwwwww", "type bsize bsize blocks bfree files ffree bavail - - namelen"],
};

/** A signal's number on most hosts, which is what a shell's status shows. */
export function commonSignal({ signals }: Dialect, signal: number): number {
  const common = X86_DIALECT.signals.indexOf(signals[signal]);
  return common > 0 ? common : signal;
}

/** The reverse of `commonSignal`. */
export function ownSignal({ signals }: Dialect, common: number): number {
  const own = signals.indexOf(X86_DIALECT.signals[common]);
  return own > 0 ? own : common;
}

/** The values of a structure's fields, in order. Those that `values` lacks are zero. */
export function fieldsOf([, fields]: Structure, values: object): number[] {
  return fields.split(" ").map((name) => (values as Record<string, number>)[name] ?? 0);
}

export function recordOf([, fields]: Structure, values: readonly number[]): Record<string, number> {
  return Object.fromEntries(fields.split(" ").map((name, index) => [name, values[index]]));
}
