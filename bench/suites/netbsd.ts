/** The user's own NetBSD/pmax on the DECstation 5000/200, against GXemul. */
import { existsSync, realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { gxemulCommand } from "../../scripts/guests/gxemul.ts";
import { copy } from "../../scripts/guests/host.ts";
import { UserError } from "../../src/core/errors.ts";
import { type Benchmark, gxemulTs } from "../benchmark.ts";

const KERNEL = "GXEMUL_TS_NETBSD_KERNEL";
const DISK = "GXEMUL_TS_NETBSD_DISK";
const GUEST_MIB = 64;
const PROMPT = "# ";

const ROUNDS = 20_000;
const MODULUS = 1_000_003;
/** The marks are put together by the shell, so that the echo of what is typed holds none. */
const JOB = [
  "m=guest:; echo $m start; i=0; s=0",
  `while [ $i -lt ${ROUNDS} ]; do s=$(((s * 31 + i) % ${MODULUS})); i=$((i + 1)); done`,
  "echo $m sum $s",
].join("; ");

function expectedSum(): number {
  let sum = 0;
  for (let i = 0; i < ROUNDS; i++) sum = (sum * 31 + i) % MODULUS;
  return sum;
}

function fileNamedBy(variable: string): string {
  const name = process.env[variable];
  if (!name) throw new UserError(`The NetBSD benchmark needs both ${KERNEL} and ${DISK}. Set ${variable} too.`);
  // npm runs scripts in the package's folder, and keeps the user's in INIT_CWD.
  const path = resolve(process.env.INIT_CWD ?? "", name);
  if (!existsSync(path)) throw new UserError(`${variable} names ${path}, which does not exist.`);
  // A copy of a symbolic link would let the guest write to the original.
  return realpathSync(path);
}

const pmax: Benchmark = {
  name: "netbsd/pmax",
  peer: "GXemul",
  guestMiB: GUEST_MIB,
  figures: [
    { name: "boot", ratio: 1, measure: (run) => run.at(PROMPT).seconds },
    { name: "shell", ratio: 1 / 3, measure: (run) => run.at("guest: sum").seconds - run.at("guest: start").seconds },
  ],
  prepare() {
    const [kernel, original] = [KERNEL, DISK].map(fileNamedBy);
    const args = (scratch: string) => {
      const disk = join(scratch, "disk.img");
      copy(original, disk);
      return ["-q", "-e", "3max", "-M", `${GUEST_MIB}`, "-d", disk, kernel];
    };
    return {
      ours: (scratch) => gxemulTs(...args(scratch)),
      peer: (scratch) => gxemulCommand(args(scratch)),
      replies: [
        { prompt: "login: ", text: "root\n" },
        // Root's own shell may be csh. The PROM of both emulators ends the run at a reboot.
        { prompt: PROMPT, text: `sh -c '${JOB}'; reboot -q\n` },
      ],
      result: (output) => output.match(/guest: sum (\d+)/)?.[1],
      expected: `${expectedSum()}`,
    };
  },
};

export default process.env[KERNEL] || process.env[DISK] ? [pmax] : [];
