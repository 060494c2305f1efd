/** Virtio over PCI (Virtio 1.2, section 4.1), as a transitional device: legacy drivers can use it too. */
import { merge, sizeMask } from "../../core/bits.ts";
import { Bus } from "../../core/bus.ts";
import type { IoRegion } from "../../core/device.ts";
import { Pin } from "../pci/config-space.ts";
import { type Capability, PciFunction } from "../pci/function.ts";
import { DeviceId, type Virtio } from "./core.ts";
import { MAX_QUEUE_SIZE, type QueueState } from "./queue.ts";

/** The parts of the memory BAR, in order. */
enum Structure {
  Common = 1,
  Notify = 2,
  Interrupt = 3,
  Device = 4,
}

const VENDOR = 0x1af4;
const MODERN_DEVICE = 0x1040;
const VENDOR_CAPABILITY = 0x09;
const MEMORY_BAR = 4;
const STRUCTURE_SIZE = 0x1000;
const LEGACY = { size: 0x80, config: 0x14, alignment: 4096 };
const NO_VECTOR = 0xffff;
const WORD = 2 ** 32;

const IDENTITIES: Partial<Record<DeviceId, { device: number; classCode: number }>> = {
  [DeviceId.Network]: { device: 0x1000, classCode: 0x02_00_00 },
  [DeviceId.Block]: { device: 0x1001, classCode: 0x01_00_00 },
  [DeviceId.Entropy]: { device: 0x1005, classCode: 0x00_ff_00 },
  [DeviceId.NineP]: { device: 0x1009, classCode: 0x00_02_00 },
};

/** A register's size in bytes, and how it is read and written. Each follows the one before it. */
type Field = readonly [size: number, read: () => number, write?: (value: number) => void];

function fields(...list: Field[]): IoRegion {
  const byOffset = list.flatMap((field) => Array.from({ length: field[0] }, (_, lane) => ({ field, shift: 8 * lane })));
  return {
    size: byOffset.length,
    read: (offset) => byOffset[offset].field[1]() >>> byOffset[offset].shift,
    write(offset, size, value) {
      const { field, shift } = byOffset[offset];
      const [width, read, write] = field;
      write?.(merge(size < width ? read() : 0, value << shift, (sizeMask(size) << shift) & sizeMask(width)));
    },
  };
}

function queueField(
  virtio: Virtio,
  size: number,
  read: (queue: QueueState) => number,
  write?: (queue: QueueState, value: number) => void,
): Field {
  return [
    size,
    () => (virtio.selectedQueue ? read(virtio.selectedQueue) : 0),
    (value) => virtio.selectedQueue && write?.(virtio.selectedQueue, value),
  ];
}

/** The registers that both interfaces have. */
function sharedFields(virtio: Virtio) {
  const { state } = virtio;
  const takeCauses = (): number => {
    const { causes } = state;
    virtio.acknowledge(causes);
    return causes;
  };
  return {
    deviceFeatures: [4, () => virtio.deviceFeatures()],
    driverFeatures: [
      4,
      () => state.driverFeatures[state.driverFeaturesSelect] ?? 0,
      (value) => virtio.setDriverFeatures(value),
    ],
    status: [1, () => state.status, (value) => virtio.setStatus(value)],
    queueSelect: [2, () => state.queueSelect, (value) => (state.queueSelect = value)],
    notify: [2, () => 0, (value) => virtio.notify(value)],
    interrupt: [1, takeCauses],
  } satisfies Record<string, Field>;
}

function deviceConfig(virtio: Virtio): IoRegion {
  return {
    size: STRUCTURE_SIZE,
    read: (offset, size) => virtio.readConfig(offset, size),
    write: (offset, size, value) => virtio.writeConfig(offset, size, value),
  };
}

/** Section 4.1.4.3. */
function modernRegisters(virtio: Virtio): Bus {
  const { state } = virtio;
  const { deviceFeatures, driverFeatures, status, queueSelect, notify, interrupt } = sharedFields(virtio);
  const address = (area: "descriptors" | "available" | "used"): Field[] => [
    queueField(
      virtio,
      4,
      (queue) => queue[area] % WORD,
      (queue, low) => (queue[area] += low - (queue[area] % WORD)),
    ),
    queueField(
      virtio,
      4,
      (queue) => queue[area] / WORD,
      (queue, high) => (queue[area] = high * WORD + (queue[area] % WORD)),
    ),
  ];
  const common = fields(
    [4, () => state.deviceFeaturesSelect, (value) => (state.deviceFeaturesSelect = value)],
    deviceFeatures,
    [4, () => state.driverFeaturesSelect, (value) => (state.driverFeaturesSelect = value)],
    driverFeatures,
    [2, () => NO_VECTOR],
    [2, () => state.queues.length],
    status,
    // The generation of the configuration, which never changes under a driver.
    [1, () => 0],
    queueSelect,
    queueField(
      virtio,
      2,
      (queue) => queue.size,
      (queue, size) => (queue.size = size),
    ),
    [2, () => NO_VECTOR],
    queueField(
      virtio,
      2,
      (queue) => Number(queue.ready),
      (queue, ready) => (queue.ready = ready === 1),
    ),
    // All queues share one place to notify.
    [2, () => 0],
    ...address("descriptors"),
    ...address("available"),
    ...address("used"),
  );
  const bar = new Bus(Structure.Device * STRUCTURE_SIZE);
  for (const [index, region] of [common, fields(notify), fields(interrupt), deviceConfig(virtio)].entries()) {
    bar.map(index * STRUCTURE_SIZE, region);
  }
  return bar;
}

/** Section 4.1.4.10. A queue is given by its first page, and its parts follow each other (section 2.7.2). */
function legacyRegisters(virtio: Virtio): Bus {
  const { deviceFeatures, driverFeatures, status, queueSelect, notify, interrupt } = sharedFields(virtio);
  const { alignment } = LEGACY;
  const place = (queue: QueueState, page: number): void => {
    queue.ready = page !== 0;
    queue.descriptors = page * alignment;
    queue.available = queue.descriptors + 16 * MAX_QUEUE_SIZE;
    queue.used = alignment * Math.ceil((queue.available + 6 + 2 * MAX_QUEUE_SIZE) / alignment);
  };
  const page = queueField(virtio, 4, (queue) => queue.descriptors / alignment, place);
  const size = queueField(virtio, 2, () => MAX_QUEUE_SIZE);
  const bar = new Bus(LEGACY.size);
  bar.map(0, fields(deviceFeatures, driverFeatures, page, size, queueSelect, notify, status, interrupt));
  bar.map(LEGACY.config, deviceConfig(virtio), { size: LEGACY.size - LEGACY.config });
  return bar;
}

/** Section 4.1.4. The one for notifying ends with a multiplier, which is zero. */
function capability(structure: Structure): Capability {
  const body = new DataView(new ArrayBuffer(structure === Structure.Notify ? 18 : 14));
  body.setUint8(0, 2 + body.byteLength);
  body.setUint8(1, structure);
  body.setUint8(2, MEMORY_BAR);
  body.setUint32(6, (structure - 1) * STRUCTURE_SIZE, true);
  body.setUint32(10, STRUCTURE_SIZE, true);
  return { id: VENDOR_CAPABILITY, body: new Uint8Array(body.buffer) };
}

/** Connects a device, and returns the PCI function that it appears as. */
export function virtioPci(virtio: Virtio, dma: Bus): PciFunction {
  const { id } = virtio.description;
  const transitional = IDENTITIES[id];
  const pci = new PciFunction({
    vendor: VENDOR,
    ...(transitional ?? { device: MODERN_DEVICE + id, classCode: 0x00_ff_00, revision: 1 }),
    subsystemVendor: VENDOR,
    subsystem: id,
    pin: Pin.A,
    bars: Object.assign([transitional && { space: "io" as const, target: legacyRegisters(virtio) }], {
      [MEMORY_BAR]: { space: "memory", target: modernRegisters(virtio) },
    }),
    capabilities: [Structure.Common, Structure.Notify, Structure.Interrupt, Structure.Device].map(capability),
  });
  virtio.connect(dma, pci.interrupt);
  return pci;
}
