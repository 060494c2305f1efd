/** What scripts may rely on. A release can add to these lists, and never takes from them. */
import { expect, test } from "vitest";
import { bootGroups } from "../src/cli/commands/boot.ts";
import { configName, optionsOf } from "../src/config/setting.ts";
import * as library from "../src/index.ts";
import { registry } from "../src/machines/registry.ts";
import { ExitStatus } from "../src/session/ending.ts";

const OPTIONS = `
  --add-remote --allow-host --append --bios --boot-name --breakpoint --byte-order --cache --capture --color
  --command --cpu --cpus --date --debug-at-end --deterministic --device --disk --dtb --engine --expect --forward
  --frequency --gdb --halt-on-absent-memory --help --initrd --list --load-state --local-port --machine
  --max-instructions --max-output --memory --name --net --netboot --no-color --no-jit --no-prom --open-terminals
  --open-viewer --quiet --random-boot-cpu --random-memory --reboot --record --replay --save-state --scale-down
  --screens --screenshot --screenshot-every --seed --semihosting --send --serial --serial-number --share
  --show-speed --slow-serial --start-paused --statistics --stats --tap --temporary-disks --tftp --timeout
  --trace-calls --trace-instructions --trace-registers --type --user-mode --verbose --version --view --x11-display
  -A -C -D -E -G -H -I -J -K -L -M -N -O -Q -R -S -T -U -V -X -Y -Z -c -d -e -h -i -j -k -n -o -p -q -r -s -t -u
  -v -x -z
`;

const CONFIG_KEYS = `
  add_x11_display bios bootarg bootname breakpoints byte_order cache cpu date deterministic device disk dtb
  emulated_hz engine force_netboot forward halt_on_absent_memory initrd load memory n_gfx_cards name name ncpus
  net.add_remote net.allow_host net.capture net.ipv4len net.ipv4net net.local_port net.mode net.tapdev net.tftp
  open_terminals prom_emulation random_mem_contents reboot seed semihosting serial serial_nr share
  slow_serial_interrupts_hack_for_linux start_paused statistics subtype temporary_disks trace_calls
  trace_instructions trace_registers type use_random_bootstrap_cpu use_x11 x11_scaledown
`;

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

test("the exports, the machines and the exit statuses stay", () => {
  expect(Object.keys(library).sort()).toEqual(words("UserError createMachine createMachines readConfig"));
  expect(registry.map(({ name }) => name).sort()).toEqual(
    words("testmips baremips malta maltabe 3max testarm barearm virt versatilepb pc"),
  );
  expect(ExitStatus).toMatchObject({ Success: 0, Limit: 124, UserError: 125, Crash: 126, Signal: 128 });
});
