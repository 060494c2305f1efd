/**
 * What scripts may rely on. A release can add to these lists, and never takes from them.
 * test/system/programs/library-user.ts does the same for the signatures of the library's types.
 */
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { bootGroups } from "../src/cli/commands/boot.ts";
import { configName, optionsOf } from "../src/config/setting.ts";
import { tableOf } from "../src/config/spec.ts";
import * as library from "../src/index.ts";
import { registry } from "../src/machines/registry.ts";
import { runCli, startCli } from "./support/cli.ts";
import { writeGuests } from "./support/programs.ts";
import { scratchFolder } from "./support/tools.ts";

const OPTIONS = `
  --add-remote --allow-host --append --bios --boot-name --breakpoint --byte-order --cache --capture --color
  --command --cpu --cpus --date --debug-at-end --deterministic --device --disk --dtb --engine --expect --forward
  --frequency --gdb --halt-on-absent-memory --help --initrd --list --load-state --local-port --machine
  --max-instructions --max-output --memory --name --net --netboot --no-color --no-jit --no-prom --open-terminals
  --open-viewer --quiet --random-boot-cpu --random-memory --reboot --record --replay --save-state --scale-down
  --screens --screenshot --screenshot-every --seed --semihosting --send --serial --serial-number --share
  --show-speed --slow-serial --start-paused --statistics --stats --tap --temporary-disks --tftp --timeout
  --trace-calls --trace-exceptions --trace-instructions --trace-registers --type --user-mode --verbose --version --view --x11-display
  -A -C -D -E -G -H -I -J -K -L -M -N -O -Q -R -S -T -U -V -X -Y -Z -c -d -e -h -i -j -k -n -o -p -q -r -s -t -u
  -v -x -z
`;

const CONFIG_KEYS = `
  add_x11_display bios bootarg bootname breakpoints byte_order cache cpu date deterministic device disk dtb
  emulated_hz engine force_netboot forward halt_on_absent_memory initrd load memory n_gfx_cards name name ncpus
  net.add_remote net.allow_host net.capture net.ipv4len net.ipv4net net.local_port net.mode net.tapdev net.tftp
  open_terminals prom_emulation random_mem_contents reboot seed semihosting serial serial_nr share
  slow_serial_interrupts_hack_for_linux start_paused statistics subtype temporary_disks trace_calls
  trace_exceptions trace_instructions trace_registers type use_random_bootstrap_cpu use_x11 x11_scaledown
`;

const PROGRAM_OPTIONS = `
  --allow --allow-write --dcache --delay-slots --dialect --engine --entry --env --exception-file --help --icache --library-root
  --max-instructions --max-output --measure --memory --no-jit --stalls --timeout --timing --weights -J -L -M -h
`;

const COMMAND_OPTIONS = {
  run: `${PROGRAM_OPTIONS} --deterministic --quiet --stats --strace -D -q --breakpoint --command --debug-at-end --gdb
    --input --load-state --record --replay --save-state --start-paused --statistics --trace-calls --trace-instructions
    --trace-exceptions --trace-registers -K -V -c -i -p -r -s -t`,
  test: `${PROGRAM_OPTIONS} --build --build-timeout --cpu --cpus --expected --jobs --json --junit --machine --semihosting --shard
    --source --status-line --trim --type --verbose -C -E -e -j -n -v`,
  disk: "--help -h",
};

const SPEC_KEYS = {
  machine: `
    append bios bootName breakpoints byteOrder cache cpu cpus date deterministic devices disks dtb engine files forward
    frequency haltOnAbsentMemory initrd machine memory name netboot openTerminals openViewer promEmulation randomBootCpu
    randomMemory reboot scaleDown screens seed semihosting serial serialNumber share slowSerial startPaused statistics
    temporaryDisks traceCalls traceExceptions traceInstructions traceRegisters type x11Displays`,
  run: `
    addRemote allowHost capture color commands debugAtEnd gdb ipv4Length ipv4Network loadState localPort maxInstructions
    maxOutput net quiet record replay saveState screenshot screenshotEvery script showSpeed stats tap tftp timeout title
    verbose view`,
};

const MEMBERS = `
  close ending forwardedPort instructions name onOutput output pause pressKeys readMemory register registers run
  saveState screenText screenshot setRegister symbol type typeKeys waitFor writeMemory
`;

const cwd = scratchFolder();
const guests = writeGuests(cwd);
const optionsIn = (help) => [...help.matchAll(/^ {2}(?:(-\w),| {3}) (--[\w-]+)/gm)].flatMap((found) => found.slice(1));
const words = (text) => text.trim().split(/\s+/).sort();
const settings = bootGroups.flatMap((group) =>
  ["machine", "run"].flatMap((scope) =>
    Object.entries(group[scope]).map(([key, setting]) => ({ key, setting, scope })),
  ),
);

test("the options stay", () => {
  const options = settings.flatMap(({ key, setting }) => optionsOf(key, setting));
  const names = options.flatMap(({ flag, long }) => [flag && `-${flag}`, long && `--${long}`]);
  expect(names.filter(Boolean).sort()).toEqual(words(OPTIONS));
});

test("the keys of configuration files stay", () => {
  const keys = settings.map(({ key, setting, scope }) => configName(key, setting, scope));
  expect(keys.filter(Boolean).sort()).toEqual(words(CONFIG_KEYS));
});

test.each(Object.keys(COMMAND_OPTIONS))("the options of %s stay, and its help fits 80 columns", async (command) => {
  const { stdout } = await runCli([command, "--help"]);
  expect(optionsIn(stdout).filter(Boolean).sort()).toEqual(words(COMMAND_OPTIONS[command]));
  expect(stdout).not.toMatch(/^.{81}/m);
});

test("the demo takes the options of a machine", async () => {
  const [demo, boot] = await Promise.all([runCli(["demo", "--help"]), runCli(["--help"])]);
  const missing = optionsIn(boot.stdout).filter((name) => !optionsIn(demo.stdout).includes(name));
  expect(missing).toEqual(["-H", "--list", "--version"]);
});

test("the machines stay", () => {
  expect(registry.map(({ name }) => name).sort()).toEqual(
    words("testmips baremips malta maltabe 3max testarm barearm virt versatilepb pc"),
  );
});

test("the library's exports, a spec's keys and a machine's members stay", async () => {
  expect(Object.keys(library).sort()).toEqual(words("UserError createMachine createMachines readConfig"));
  for (const scope of ["machine", "run"]) expect(Object.keys(tableOf(scope)).sort()).toEqual(words(SPEC_KEYS[scope]));
  const machine = await library.createMachine({ machine: "testmips", files: [guests.hello] });
  await machine.close();
  const members = [machine, Object.getPrototypeOf(machine)].flatMap(Object.getOwnPropertyNames);
  expect(members.filter((name) => name !== "constructor").sort()).toEqual(words(MEMBERS));
});

test("the viewer's address and routes stay, and so do the keys of --stats", async () => {
  const { child, waitFor, finished } = startCli(["-Etestmips", "--view", "--stats=stats", "spin"], { cwd });
  onTestFinished(() => child.kill());
  const [, address] = await waitFor(
    /^gxemul-ts: the viewer is at (http:\/\/127\.0\.0\.1:\d+\/[\da-f]{32}\/)\n/,
    "stderr",
  );
  const statusOf = async (path) => (await fetch(new URL(path, address))).status;
  const statuses = await Promise.all(["", "viewer.js", "viewer.css", "other", "/"].map(statusOf));
  expect(statuses).toEqual([200, 200, 200, 404, 403]);
  const socket = new WebSocket(`${address}socket`).on("open", () => socket.send('{"type":"powerOff","machine":0}'));
  expect((await finished).status).toBe(0);
  expect(Object.keys(JSON.parse(readFileSync(`${cwd}/stats`, "utf8"))).sort()).toEqual(
    words("engine guestSeconds instructions peakMemoryMiB reason seconds status version"),
  );
});

test.each([
  [0, "-Etestmips hello"],
  [124, "-Etestmips --max-instructions 5 spin"],
  [125, "-Etestmips missing"],
  [126, "-Etestmips --expect never hello"],
  [1, "test -Etestmips --max-instructions 5 spin"],
])("the exit status %i stays, for %s", async (status, line) => {
  expect((await runCli(line.split(" "), { cwd })).status).toBe(status);
});
