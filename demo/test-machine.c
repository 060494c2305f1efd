/* Drivers for GXemul's test machines, whose devices are the same for every CPU. */
#include "test-machine.h"

#include "port.h"

#define DEVICE(type, address) (*(volatile type *)(IO_BASE + (address)))
#define CONS_DATA DEVICE(char, 0x10000000)
#define CONS_HALT DEVICE(char, 0x10000010)
#define FB_BYTES (&DEVICE(uint8_t, 0x12000000))
#define RTC_HZ DEVICE(uint32_t, 0x15000100)
#define RTC_INTERRUPT_ACK DEVICE(uint32_t, 0x15000110)

void machine_start(void) {
  RTC_HZ = TICKS_PER_SECOND;
}

void machine_timer_interrupt(void) {
  RTC_INTERRUPT_ACK = 0;
  handle_tick();
}

void machine_halt(void) {
  for (;;) CONS_HALT = 0;
}

void console_put(char character) {
  CONS_DATA = character;
}

char console_get(void) {
  return CONS_DATA;
}

void screen_put_row(int y, const Pixel row[SCREEN_WIDTH]) {
  enum { ROW_BYTES = SCREEN_WIDTH * sizeof(Pixel) };
  for (int i = 0; i < ROW_BYTES; i++) FB_BYTES[y * ROW_BYTES + i] = ((const uint8_t *)row)[i];
}
