import type { SettingGroup } from "../setting.ts";
import * as v from "../values.ts";

const statistics = v.validated("FLAGS:FILE", (text) => {
  if (!/^[do]*[vpi][vpido]*:./s.test(text)) throw v.mustBe("flags from v, p, i, d and o, a colon and a file", text);
});

export const debugging = {
  title: "Debugging and snapshots",
  machine: {
    startPaused: { flag: "V", value: v.onOff, help: "Start in the debugger" },
    /** Each is an expression, such as a symbol. */
    breakpoints: { flag: "p", long: "breakpoint", value: v.listOf(v.text("ADDRESS")), help: "Set a breakpoint" },
    traceInstructions: { flag: "i", value: v.onOff, help: "Show each instruction" },
    traceRegisters: { flag: "r", value: v.onOff, help: "Show the registers before each instruction" },
    traceCalls: { flag: "t", value: v.onOff, help: "Show the tree of calls, with their arguments" },
    traceExceptions: { value: v.onOff, help: "Show each exception and interrupt" },
    statistics: { flag: "s", value: statistics, help: "Log each instruction's address (v, p) or name (i)" },
  },
  run: {
    debugAtEnd: { flag: "K", value: v.onOff, help: "Enter the debugger when the run ends" },
    commands: { flag: "c", long: "command", value: v.listOf(v.text("TEXT")), help: "Run a debugger command first" },
    /** With 0, any free port. */
    gdb: { value: v.port, help: "Wait for gdb on loopback" },
    saveState: { value: v.path(), help: "Save a snapshot when the run ends" },
    loadState: { value: v.path(), help: "Resume from a snapshot" },
    record: { value: v.path(), help: "Record all input to the run" },
    replay: { value: v.path(), help: "Repeat a recorded run exactly" },
  },
} as const satisfies SettingGroup;
