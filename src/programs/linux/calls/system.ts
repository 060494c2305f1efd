/** What a program can learn about the machine, which is the same on every host. */
import { MiB } from "../../../core/bits.ts";
import { SECOND } from "../../../core/clock.ts";
import { PAGE_SIZE } from "../../../core/memory.ts";
import { fail } from "../../errno.ts";
import { fieldsOf } from "../abi/dialect.ts";
import { STACK_BYTES } from "../exec.ts";
import { MOST_DESCRIPTORS } from "../files/descriptors.ts";
import { USER_ID } from "../process.ts";
import { accepted, type Call, type Caller, type Calls, call } from "./call.ts";

const RLIMIT_STACK = 3;
const UTS_FIELD = 65;
const SCHED_OTHER = 0;
/** SCHED_FIFO and SCHED_RR. */
const REAL_TIME_POLICIES = [1, 2];
const PR_SET_NAME = 15;
const SYSINFO = ["wwwwwwwwwwhhwwi", "uptime - - - totalram freeram - - - - procs - - - unit"] as const;

function limitOf({ abi }: Caller, resource: number, infinity = -1): number[] {
  const limit =
    resource === RLIMIT_STACK ? STACK_BYTES : resource === abi.dialect.RLIMIT_NOFILE ? MOST_DESCRIPTORS : infinity;
  return [limit, limit];
}

const getLimit = call("ip", (c, resource, address) => {
  const isO32 = c.abi.dialect.isMips && c.abi.wordSize === 4;
  c.memory.pack(address, "ww", limitOf(c, resource, isO32 ? 0x7fff_ffff : -1));
});

/** ARM has each call about users a second time, for ids of 32 bits. */
function aboutUsers(names: string, each: Call): Calls {
  return Object.fromEntries(names.split(" ").flatMap((name) => [name, `${name}32`].map((form) => [form, each])));
}

function keepUser(_: Caller, ...ids: number[]): void {
  if (ids.some((id) => id !== USER_ID && id !== -1)) fail("EPERM");
}

export const systemCalls: Calls = {
  uname: call("p", ({ memory, abi }, address) => {
    const fields = ["Linux", "gxemul-ts", "6.1.0", "#1", abi.machine, "(none)"];
    memory.write(address, Buffer.from(fields.map((field) => field.padEnd(UTS_FIELD, "\0")).join("")));
  }),
  sysinfo: call("p", ({ kernel, memory }, address) => {
    const { count } = memory.space.pages;
    const uptime = Math.floor(kernel.time.now() / SECOND);
    const values = { uptime, totalram: count, freeram: count, procs: kernel.processes.all.size, unit: PAGE_SIZE };
    memory.pack(address, SYSINFO[0], fieldsOf(SYSINFO, values));
  }),
  getrandom: call("pux", ({ kernel, memory }, address, length) => {
    const bytes = new Uint8Array(length < 0 ? fail("EINVAL") : Math.min(length, MiB));
    kernel.fillRandom(bytes);
    memory.write(address, bytes);
    return bytes.length;
  }),
  getrlimit: getLimit,
  ugetrlimit: getLimit,
  setrlimit: accepted("ip"),
  prlimit64: call("iipp", (c, _id, resource, _new, address) =>
    c.memory.packIfWanted(address, "qq", limitOf(c, resource)),
  ),
  sched_getaffinity: call("iup", ({ memory, abi }, _id, _size, address) => {
    memory.pack(address, "w", [1]);
    return abi.wordSize;
  }),
  sched_setaffinity: accepted("iup"),
  getcpu: call("pp", ({ memory }, ...addresses) => {
    for (const address of addresses) memory.packIfWanted(address, "i", [0]);
  }),
  // The kernel's form of a niceness of 0.
  getpriority: call("ii", () => 20),
  setpriority: accepted("iii"),
  sched_getscheduler: call("i", () => SCHED_OTHER),
  sched_getparam: call("ip", ({ memory }, _id, address) => memory.pack(address, "i", [0])),
  sched_get_priority_min: call("i", (_, policy) => (REAL_TIME_POLICIES.includes(policy) ? 1 : 0)),
  sched_get_priority_max: call("i", (_, policy) => (REAL_TIME_POLICIES.includes(policy) ? 99 : 0)),
  prctl: call("i", (_, option) => (option === PR_SET_NAME ? 0 : fail("EINVAL"))),
  // These let a C library go on without, as it does under qemu-user.
  set_robust_list: call("pu", () => fail("ENOSYS")),
  rseq: call("pu", () => fail("ENOSYS")),
  clone3: call("pu", () => fail("ENOSYS")),
  ...aboutUsers(
    "getuid geteuid getgid getegid",
    call("", () => USER_ID),
  ),
  ...aboutUsers("setuid setgid", call("i", keepUser)),
  ...aboutUsers("setreuid setregid", call("ii", keepUser)),
  ...aboutUsers("setresuid setresgid", call("iii", keepUser)),
  ...aboutUsers("getgroups", accepted("ip")),
  ...aboutUsers(
    "getresuid getresgid",
    call("ppp", ({ memory }, ...addresses) => {
      for (const address of addresses) memory.pack(address, "i", [USER_ID]);
    }),
  ),
};
