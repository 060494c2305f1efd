/** Each error's number on most architectures and, where that differs, on MIPS. */
const NUMBERS = {
  EPERM: [1],
  ENOENT: [2],
  ESRCH: [3],
  EINTR: [4],
  EIO: [5],
  ENXIO: [6],
  E2BIG: [7],
  ENOEXEC: [8],
  EBADF: [9],
  ECHILD: [10],
  EAGAIN: [11],
  ENOMEM: [12],
  EACCES: [13],
  EFAULT: [14],
  EBUSY: [16],
  EEXIST: [17],
  EXDEV: [18],
  ENODEV: [19],
  ENOTDIR: [20],
  EISDIR: [21],
  EINVAL: [22],
  ENFILE: [23],
  EMFILE: [24],
  ENOTTY: [25],
  EFBIG: [27],
  ENOSPC: [28],
  ESPIPE: [29],
  EROFS: [30],
  EMLINK: [31],
  EPIPE: [32],
  ERANGE: [34],
  ENAMETOOLONG: [36, 78],
  ENOSYS: [38, 89],
  ENOTEMPTY: [39, 93],
  ELOOP: [40, 90],
  EOVERFLOW: [75, 79],
  ENOTSOCK: [88, 95],
  ENOTSUP: [95, 122],
  EAFNOSUPPORT: [97, 124],
  ETIMEDOUT: [110, 145],
} satisfies Record<string, number[]>;

export type ErrorName = keyof typeof NUMBERS;

/** Thrown to fail a system call. It has the `code` that the host's errors have, and no costly stack trace. */
export class Errno {
  constructor(readonly code: ErrorName) {}
}

export function fail(code: ErrorName): never {
  throw new Errno(code);
}

/** The name of what a system call threw. Anything but a failure, the host's or ours, is thrown on. */
export function errorName(thrown: unknown): ErrorName {
  if (thrown instanceof Errno) return thrown.code;
  const { code = "", syscall } = thrown as NodeJS.ErrnoException;
  if (syscall === undefined) throw thrown;
  return code in NUMBERS ? (code as ErrorName) : "EIO";
}

export function errorNumber(name: ErrorName, onMips: boolean): number {
  return (onMips && NUMBERS[name][1]) || NUMBERS[name][0];
}
