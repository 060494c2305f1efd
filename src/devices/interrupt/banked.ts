import type { IoRegion } from "../../core/device.ts";

/**
 * One range of addresses, at which each CPU finds the registers of its own controller.
 * @param current The index of the CPU that is making an access.
 */
export function banked(controllers: readonly { readonly registers: IoRegion }[], current: () => number): IoRegion {
  const own = (): IoRegion => controllers[current()].registers;
  return {
    size: controllers[0].registers.size,
    get table() {
      return own().table;
    },
    read: (offset, size) => own().read(offset, size),
    write: (offset, size, value) => own().write(offset, size, value),
  };
}
