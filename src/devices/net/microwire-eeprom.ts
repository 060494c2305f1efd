const READ = 0b110;
const ADDRESS_BITS = 6;
const COMMAND_BITS = 3 + ADDRESS_BITS;

export const EEPROM_WORDS = 1 << ADDRESS_BITS;

export function newEepromState() {
  return { clock: false as boolean, command: 0, bits: 0 };
}

/** A 93C46 serial EEPROM, which can only be read. Its state is part of its card's. */
export class MicrowireEeprom {
  constructor(
    private readonly state: ReturnType<typeof newEepromState>,
    readonly words: Uint16Array,
  ) {}

  get output(): boolean {
    const { command, bits } = this.state;
    const index = bits - COMMAND_BITS - 1;
    if (index < 0 || command >> ADDRESS_BITS !== READ) return false;
    return ((this.words[(command + (index >> 4)) % EEPROM_WORDS] << (index & 15)) & 0x8000) !== 0;
  }

  drive(select: boolean, clock: boolean, input: boolean): void {
    const { state } = this;
    // A command starts with its first 1.
    if (!select) state.command = state.bits = 0;
    else if (clock && !state.clock && (input || state.bits > 0) && state.bits++ < COMMAND_BITS) {
      state.command = (state.command << 1) | Number(input);
    }
    state.clock = clock;
  }
}
