import type { Bus } from "../../core/bus.ts";
import { type DeviceRegister, type IoRegion, type RegisterTable, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Virtio } from "./core.ts";
import { MAX_QUEUE_SIZE, type QueueState } from "./queue.ts";

export const VIRTIO_MMIO_SIZE = 0x200;
const CONFIG = 0x100;
const WORD = 2 ** 32;

/** The letters "virt" and "GXts". */
const MAGIC = 0x7472_6976;
const VENDOR = 0x7374_5847;

function identification(deviceId: number): RegisterTable {
  return {
    0x00: { name: "MagicValue", read: () => MAGIC },
    0x04: { name: "Version", read: () => 2 },
    0x08: { name: "DeviceID", read: () => deviceId },
    0x0c: { name: "VendorID", read: () => VENDOR },
  };
}

/** A place for a device, with none in it. */
export const emptyVirtioMmio: IoRegion = registers32(VIRTIO_MMIO_SIZE, identification(0));

/** Connects a device, and returns its registers for the MMIO transport (Virtio 1.2, section 4.2.2). */
export function virtioMmio(virtio: Virtio, dma: Bus, irq: InterruptLine): IoRegion {
  const { state } = virtio;
  const ofQueue = (name: string, write: (queue: QueueState, value: number) => void): DeviceRegister => ({
    name,
    write: (value) => virtio.selectedQueue && write(virtio.selectedQueue, value),
  });
  const address = (offset: number, name: string, area: "descriptors" | "available" | "used"): RegisterTable => ({
    [offset]: ofQueue(`${name}Low`, (queue, low) => (queue[area] += low - (queue[area] % WORD))),
    [offset + 4]: ofQueue(`${name}High`, (queue, high) => (queue[area] = high * WORD + (queue[area] % WORD))),
  });
  const common = registers32(CONFIG, {
    ...identification(virtio.description.id),
    0x10: { name: "DeviceFeatures", read: () => virtio.deviceFeatures() },
    0x14: { name: "DeviceFeaturesSel", write: (value) => (state.deviceFeaturesSelect = value) },
    0x20: { name: "DriverFeatures", write: (value) => virtio.setDriverFeatures(value) },
    0x24: { name: "DriverFeaturesSel", write: (value) => (state.driverFeaturesSelect = value) },
    0x30: { name: "QueueSel", write: (value) => (state.queueSelect = value) },
    0x34: { name: "QueueNumMax", read: () => (virtio.selectedQueue ? MAX_QUEUE_SIZE : 0) },
    0x38: ofQueue("QueueNum", (queue, size) => (queue.size = size)),
    0x44: {
      ...ofQueue("QueueReady", (queue, ready) => (queue.ready = ready === 1)),
      read: () => Number(virtio.selectedQueue?.ready ?? 0),
    },
    0x50: { name: "QueueNotify", write: (value) => virtio.notify(value & 0xffff) },
    0x60: { name: "InterruptStatus", read: () => state.causes },
    0x64: { name: "InterruptACK", write: (value) => virtio.acknowledge(value) },
    0x70: { name: "Status", read: () => state.status, write: (value) => virtio.setStatus(value) },
    ...address(0x80, "QueueDesc", "descriptors"),
    ...address(0x90, "QueueDriver", "available"),
    ...address(0xa0, "QueueDevice", "used"),
    // All ones say that there is no shared memory region.
    0xb0: { name: "SHMLenLow", read: () => -1 },
    0xb4: { name: "SHMLenHigh", read: () => -1 },
  });
  virtio.connect(dma, irq);
  return {
    size: VIRTIO_MMIO_SIZE,
    table: common.table,
    read: (offset, size) => (offset < CONFIG ? common.read(offset, size) : virtio.readConfig(offset - CONFIG, size)),
    write: (offset, size, value) =>
      offset < CONFIG ? common.write(offset, size, value) : virtio.writeConfig(offset - CONFIG, size, value),
  };
}
