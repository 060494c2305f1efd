/** The header of configuration space: PCI Local Bus Specification 2.3, chapter 6. */

export const CONFIG_SIZE = 256;

export enum Config {
  Vendor = 0x00,
  Device = 0x02,
  Command = 0x04,
  Status = 0x06,
  Revision = 0x08,
  ClassCode = 0x09,
  CacheLineSize = 0x0c,
  LatencyTimer = 0x0d,
  HeaderType = 0x0e,
  Bar0 = 0x10,
  SubsystemVendor = 0x2c,
  Subsystem = 0x2e,
  RomBar = 0x30,
  Capabilities = 0x34,
  InterruptLine = 0x3c,
  InterruptPin = 0x3d,
  DeviceSpecific = 0x40,
}

export enum Command {
  Io = 0x001,
  Memory = 0x002,
  BusMaster = 0x004,
  SpecialCycles = 0x008,
  ParityResponse = 0x040,
  SystemError = 0x100,
  InterruptDisable = 0x400,
}

export enum Status {
  Interrupt = 0x08,
  Capabilities = 0x10,
}

export enum BarFlag {
  Io = 0x1,
  Prefetchable = 0x8,
}

export const ROM_ENABLE = 0x1;
export const MULTIFUNCTION = 0x80;

export enum Pin {
  A = 0,
  B = 1,
  C = 2,
  D = 3,
}
