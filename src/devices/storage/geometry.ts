import { type Drive, SECTOR_SIZE } from "../../core/disk.ts";

export interface Geometry {
  readonly cylinders: number;
  readonly heads: number;
  readonly sectors: number;
}

const USUAL = { heads: 16, sectors: 63 };

/** The cylinders, heads and sectors that a drive claims to have. */
export function geometryOf({ disk, geometry: { heads, sectors } = USUAL }: Drive, mostCylinders = 16_383): Geometry {
  const cylinders = Math.floor(disk.size / SECTOR_SIZE / (heads * sectors));
  return { cylinders: Math.max(1, Math.min(cylinders, mostCylinders)), heads, sectors };
}
