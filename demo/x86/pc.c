/* Drivers for the PC: the first serial port, the 8254 through the 8259, the VGA's Bochs extensions, and ACPI. */
#include "pc.h"

#include "../port.h"

enum Port {
  PIC_COMMAND = 0x20,
  PIC_DATA = 0x21,
  TIMER_COUNT = 0x40,
  TIMER_MODE = 0x43,
  VBE_INDEX = 0x1ce,
  VBE_DATA = 0x1cf,
  SERIAL_DATA = 0x3f8,
  SERIAL_STATUS = 0x3fd,
  POWER_CONTROL = 0x604,
  PCI_ADDRESS = 0xcf8,
  PCI_DATA = 0xcfc,
};
enum Vbe { VBE_WIDTH = 1, VBE_HEIGHT, VBE_DEPTH, VBE_ENABLE };
enum { TIMER_HZ = 1193182, RATE_GENERATOR = 0x34, END_OF_INTERRUPT = 0x20, DATA_READY = 0x01, SOFT_OFF = 0x2000 };
enum { LINEAR_AND_ON = 0x41 };

/* BAR 0 of the card in slot 2. */
#define FRAMEBUFFER_BAR 0x80001010

static volatile uint32_t *framebuffer;

static void set_vbe(enum Vbe index, uint16_t value) {
  OUT(uint16_t, VBE_INDEX, index);
  OUT(uint16_t, VBE_DATA, value);
}

void machine_start(void) {
  /* The four initialisation words, then a mask that lets only the timer through. */
  static const uint8_t pic_setup[] = {TIMER_VECTOR, 0x04, 0x01, 0xfe};
  OUT(uint8_t, PIC_COMMAND, 0x11);
  for (unsigned i = 0; i < sizeof pic_setup; i++) OUT(uint8_t, PIC_DATA, pic_setup[i]);

  OUT(uint8_t, TIMER_MODE, RATE_GENERATOR);
  OUT(uint8_t, TIMER_COUNT, TIMER_HZ / TICKS_PER_SECOND);
  OUT(uint8_t, TIMER_COUNT, TIMER_HZ / TICKS_PER_SECOND >> 8);

  OUT(uint32_t, PCI_ADDRESS, FRAMEBUFFER_BAR);
  framebuffer = (uint32_t *)(uintptr_t)(IN(uint32_t, PCI_DATA) & -16);
  set_vbe(VBE_WIDTH, SCREEN_WIDTH);
  set_vbe(VBE_HEIGHT, SCREEN_HEIGHT);
  set_vbe(VBE_DEPTH, 32);
  set_vbe(VBE_ENABLE, LINEAR_AND_ON);

  keyboard_start();
}

void machine_timer_interrupt(void) {
  OUT(uint8_t, PIC_COMMAND, END_OF_INTERRUPT);
  handle_tick();
}

void machine_halt(void) {
  for (;;) OUT(uint16_t, POWER_CONTROL, SOFT_OFF);
}

void console_put(char character) {
  OUT(uint8_t, SERIAL_DATA, character);
}

char console_get(void) {
  return IN(uint8_t, SERIAL_STATUS) & DATA_READY ? IN(uint8_t, SERIAL_DATA) : keyboard_get();
}

void screen_put_row(int y, const Pixel row[SCREEN_WIDTH]) {
  for (int x = 0; x < SCREEN_WIDTH; x++) {
    framebuffer[y * SCREEN_WIDTH + x] = row[x].red << 16 | row[x].green << 8 | row[x].blue;
  }
}
