/** The BIOS data area, at 0040:0000 (IBM PS/2 and PC BIOS Interface Technical Reference, section 3). */

/** Each field's offset and size. */
export const DATA_AREA_FIELDS = {
  extendedSegment: [0x0e, 2],
  equipment: [0x10, 2],
  memoryKiB: [0x13, 2],
  /** Two bytes that the reference lists apart. */
  shiftState: [0x17, 2],
  altNumber: [0x19, 1],
  keyHead: [0x1a, 2],
  keyTail: [0x1c, 2],
  motorCount: [0x40, 1],
  floppyStatus: [0x41, 1],
  videoMode: [0x49, 1],
  columns: [0x4a, 2],
  pageSize: [0x4c, 2],
  pageStart: [0x4e, 2],
  cursorShape: [0x60, 2],
  activePage: [0x62, 1],
  crtcPort: [0x63, 2],
  cgaMode: [0x65, 1],
  cgaPalette: [0x66, 1],
  resumePointer: [0x67, 4],
  ticks: [0x6c, 4],
  pastMidnight: [0x70, 1],
  breakPressed: [0x71, 1],
  diskStatus: [0x74, 1],
  hardDisks: [0x75, 1],
  keyBufferStart: [0x80, 2],
  keyBufferEnd: [0x82, 2],
  lastRow: [0x84, 1],
  characterHeight: [0x85, 2],
  videoControl: [0x87, 1],
  videoSwitches: [0x88, 1],
  modeSetOptions: [0x89, 1],
  keyboardMode: [0x96, 1],
  keyboardLeds: [0x97, 1],
  waitFlagPointer: [0x98, 4],
  /** Reserved in the reference. */
  vbeMode: [0xba, 2],
} as const;

/** The offsets of its arrays. */
export enum DataArray {
  SerialPorts = 0x00,
  KeyBuffer = 0x1e,
  KeyBufferEnd = 0x3e,
  Cursors = 0x50,
  SerialTimeouts = 0x7c,
}

/** Offsets in the extended data area. */
export enum ExtendedData {
  SizeKiB = 0x00,
  HardDiskTables = 0x3d,
  Facs = 0x200,
}
