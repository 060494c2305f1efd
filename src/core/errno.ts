/** Linux's errors: each one's number on most architectures and, where that differs, on MIPS. */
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
  ETXTBSY: [26],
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
  EPROTO: [71],
  EOVERFLOW: [75, 79],
  ENOTSOCK: [88, 95],
  ENOTSUP: [95, 122],
  EAFNOSUPPORT: [97, 124],
  ETIMEDOUT: [110, 145],
  EDQUOT: [122, 1133],
} satisfies Record<string, number[]>;

export type ErrorName = keyof typeof NUMBERS;

export function isErrorName(code: string): code is ErrorName {
  return Object.hasOwn(NUMBERS, code);
}

export function errorNumber(name: ErrorName, onMips: boolean): number {
  return (onMips && NUMBERS[name][1]) || NUMBERS[name][0];
}
