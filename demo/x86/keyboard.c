/* A US keyboard behind the 8042, which is polled. */
#include "../port.h"
#include "pc.h"

enum Port { DATA = 0x60, STATUS = 0x64, COMMAND = 0x64 };
enum { OUTPUT_FULL = 0x01, WRITE_MODE = 0x60, MOUSE_DISABLED = 0x20, TRANSLATE_TO_SET_1 = 0x40 };
enum Scan { CONTROL = 0x1d, LEFT_SHIFT = 0x2a, RIGHT_SHIFT = 0x36, RELEASED = 0x80 };

/* By scan code of set 1. The prefix of the right Control, and of the keypad's Enter and slash, can be ignored. */
static const char plain[RELEASED] = "\0\0" "1234567890-=\b\tqwertyuiop[]\r\0asdfghjkl;'`\0\\zxcvbnm,./\0*\0 ";
static const char shifted[RELEASED] = "\0\0" "!@#$%^&*()_+\b\tQWERTYUIOP{}\r\0ASDFGHJKL:\"~\0|ZXCVBNM<>?\0*\0 ";

static bool held[RELEASED];

void keyboard_start(void) {
  OUT(uint8_t, COMMAND, WRITE_MODE);
  OUT(uint8_t, DATA, TRANSLATE_TO_SET_1 | MOUSE_DISABLED);
}

char keyboard_get(void) {
  while (IN(uint8_t, STATUS) & OUTPUT_FULL) {
    uint8_t scan = IN(uint8_t, DATA);
    held[scan & ~RELEASED] = !(scan & RELEASED);
    if (scan & RELEASED) continue;
    char character = (held[LEFT_SHIFT] || held[RIGHT_SHIFT] ? shifted : plain)[scan];
    if (character) return held[CONTROL] ? character & 0x1f : character;
  }
  return 0;
}
