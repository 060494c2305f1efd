import { parseSerial } from "../serial-target.ts";
import type { SettingGroup } from "../setting.ts";
import * as v from "../values.ts";

const scale = v.integer("N", -8, 16);
const scaleDown: v.Value<number> = {
  ...scale,
  parse(text) {
    const factor = scale.parse(text);
    if (factor === 0) throw v.mustBe("a factor such as 2 to halve, or -2 to double", text);
    return factor;
  },
};

const serialConnection = v.validated("N=TARGET", (text) => {
  if (!parseSerial(text)) throw v.mustBe("N=stdio, N=null, N=file:PATH or N=tcp:PORT", text);
});

export const screens = {
  title: "Screens and serial ports",
  machine: {
    openViewer: { flag: "X", config: "use_x11", value: v.onOff, help: "Show screens and serial ports in a browser" },
    openTerminals: { flag: "x", value: v.onOff, help: "The same, but add no screen to the machine" },
    /** A machine that can do without a screen has one only when this, a viewer or a screenshot asks for it. */
    screens: { flag: "Z", config: "n_gfx_cards", value: v.integer("N", 0, 8), help: "How many screens" },
    scaleDown: { flag: "Y", config: "x11_scaledown", value: scaleDown, help: "Scale screens down, or up if negative" },
    /** Each is `N=stdio`, `N=null`, `N=file:PATH` or `N=tcp:PORT`. */
    serial: { value: v.listOf(serialConnection), help: "Connect a serial port to stdio, null, file:PATH or tcp:PORT" },
  },
  run: {
    /** The viewer's port, or 0 for any free one. */
    view: { value: { ...v.port, bare: 0 }, help: "Serve the viewer on loopback, and print its address" },
    screenshot: { value: v.path("FILE.png"), help: "Save the screen when the run ends" },
    screenshotEvery: { value: v.seconds, help: "Also save a numbered series, at this interval" },
  },
} as const satisfies SettingGroup;
