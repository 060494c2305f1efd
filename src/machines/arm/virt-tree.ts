import { DeviceTree, type PropertyValue, type TreeNode } from "../../firmware/device-tree.ts";

enum Phandle {
  Gic = 1,
  Clock,
}

enum InterruptKind {
  Shared,
  Private,
}

const LEVEL_HIGH = 4;

type Properties = Readonly<Record<string, PropertyValue>>;

function cells(value: number): number[] {
  return [Math.floor(value / 2 ** 32), value >>> 0];
}

/** The device tree of `virt`, which grows as devices are put on the board. */
export class VirtTree extends DeviceTree {
  constructor(
    private readonly cpuCount: number,
    model: string,
    psci: boolean,
  ) {
    super();
    const { root } = this;
    root.set({ compatible: "linux,dummy-virt", model: "linux,dummy-virt", "interrupt-parent": Phandle.Gic });
    root.set({ "#address-cells": 2, "#size-cells": 2 });
    root.child("apb-pclk", {
      compatible: "fixed-clock",
      "#clock-cells": 0,
      "clock-frequency": 24e6,
      phandle: Phandle.Clock,
    });
    if (psci) root.child("psci", { compatible: ["arm,psci-1.0", "arm,psci-0.2"], method: "hvc" });
    const cpus = root.child("cpus", { "#address-cells": 1, "#size-cells": 0 });
    for (let index = 0; index < cpuCount; index++) {
      const cpu = cpus.child(`cpu@${index}`, {
        device_type: "cpu",
        compatible: `arm,${model.toLowerCase()}`,
        reg: index,
      });
      if (psci) cpu.set({ "enable-method": "psci" });
    }
  }

  /** @param ranges An address and a size, as often as the device has ranges. */
  device(name: string, ranges: readonly number[], properties: Properties, interrupt?: number): TreeNode {
    const node = this.root.child(`${name}@${ranges[0].toString(16)}`, { ...properties, reg: ranges.flatMap(cells) });
    return interrupt === undefined ? node : node.set({ interrupts: [InterruptKind.Shared, interrupt, LEVEL_HIGH] });
  }

  primeCell(name: string, address: number, interrupt: number, clocks: readonly string[]): void {
    const properties = { compatible: [`arm,${name}`, "arm,primecell"], "clock-names": clocks };
    this.device(name, [address, 0x1000], { ...properties, clocks: clocks.map(() => Phandle.Clock) }, interrupt);
  }

  gic(ranges: readonly number[]): void {
    const role = { "interrupt-controller": [], "#interrupt-cells": 3, "#address-cells": 0, phandle: Phandle.Gic };
    this.device("intc", ranges, { compatible: "arm,cortex-a15-gic", ...role });
  }

  /** @param interrupts The private ones of the secure, non-secure, virtual and hypervisor timers. */
  timer(interrupts: readonly number[]): void {
    const flags = (((1 << this.cpuCount) - 1) << 8) | LEVEL_HIGH;
    this.root.child("timer", {
      compatible: "arm,armv7-timer",
      interrupts: interrupts.flatMap((number) => [InterruptKind.Private, number, flags]),
      "always-on": [],
    });
  }
}
