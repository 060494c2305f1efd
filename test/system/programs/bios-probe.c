/* A boot disk that calls the BIOS, and prints what came of it on the serial port. It is compiled with -m16. */
#include <stdint.h>

__asm__(".section .boot, \"ax\"\n"
        ".globl _start\n"
        "_start: xor %ax, %ax; mov %ax, %ds; mov %ax, %es; mov %ax, %ss; mov $0x7000, %esp\n"
        "mov $0x0230, %ax; mov $0x7e00, %bx; mov $2, %cx; mov $0, %dh; int $0x13\n"
        "ljmp $0, $main\n"
        ".org 510; .word 0xaa55\n"
        ".text\n");

typedef struct {
  uint32_t ax, bx, cx, dx, si, di;
} Registers;

static Registers r;
static uint8_t buffer[2048];
uint8_t carry, zero;

#define INT(vector, ...)                                                                                \
  do {                                                                                                  \
    r = (Registers){__VA_ARGS__};                                                                       \
    __asm__ volatile("pushw %%es; push %%ebp; mov %%edi, %%ebp; int $" #vector "; pop %%ebp; popw %%es\n" \
                     "setc carry; setz zero"                                                            \
                     : "+a"(r.ax), "+b"(r.bx), "+c"(r.cx), "+d"(r.dx), "+S"(r.si), "+D"(r.di)           \
                     :                                                                                  \
                     : "memory", "cc");                                                                 \
  } while (0)
#define BUFFER ((uintptr_t)buffer)

static void out(uint16_t port, uint8_t value) {
  __asm__ volatile("out %0, %1" : : "a"(value), "d"(port));
}

static uint8_t in(uint16_t port) {
  uint8_t value;
  __asm__ volatile("in %1, %0" : "=a"(value) : "d"(port));
  return value;
}

static uint8_t peek(uint32_t address) {
  uint8_t value;
  __asm__ volatile("mov %w1, %%fs; mov %%fs:(%2), %0" : "=q"(value) : "r"(address >> 4), "r"(address & 15) : "memory");
  return value;
}

static void put(char character) {
  while (!(in(0x3fd) & 0x20)) {}
  out(0x3f8, character);
}

static void line(const char *label) {
  put('\n');
  while (*label) put(*label++);
}

static void show(uint32_t value) {
  put(' ');
  for (int shift = 28; shift >= 0; shift -= 4) {
    if (shift == 0 || value >> shift) put("0123456789abcdef"[value >> shift & 15]);
  }
}

static void dump(const char *label, uint32_t address, unsigned count) {
  line(label);
  while (count--) show(peek(address++));
}

static void indexed(const char *label, uint16_t port, unsigned first, unsigned end) {
  line(label);
  for (unsigned i = first; i < end; i++) out(port, i), show(in(port + 1));
}

static void cursor(unsigned row, unsigned column) {
  INT(0x10, 0x0200, 0, 0, row << 8 | column);
}

static unsigned character_at(unsigned row, unsigned column) {
  cursor(row, column);
  INT(0x10, 0x0800);
  return r.ax & 0xffff;
}

static void video_mode(unsigned mode) {
  INT(0x10, mode);
  INT(0x10, 0x0f00);
  line("mode"), show(r.ax), show(peek(0x484)), show(peek(0x485)), show(in(0x3cc));
  indexed("sequencer", 0x3c4, 1, 5);
  indexed("graphics", 0x3ce, 0, 9);
  indexed("crtc", 0x3d4, 0, 10);
  indexed("crtc", 0x3d4, 16, 25);
  INT(0x10, 0x1009, 0, 0, BUFFER);
  dump("palette", BUFFER, 17);
  unsigned colours = mode == 0x13 ? 256 : 64;
  INT(0x10, 0x1017, 0, colours, BUFFER);
  dump("dac", BUFFER, 3 * colours);
  if (mode <= 3) return;

  line("pixels");
  for (unsigned i = 0; i < 12; i++) INT(0x10, 0x0c00 | (i * 7 & 15), 0, 3 + 5 * i % 11, 16 + i % 3);
  INT(0x10, 0x0c81, 0, 3, 16);
  for (unsigned i = 0; i < 45; i++) {
    INT(0x10, 0x0d00, 0, i % 15, 16 + i / 15);
    show(r.ax & 0xff);
  }
  cursor(5, 7);
  INT(0x10, 0x0900 | 'Q', 1, 1);
  INT(0x10, 0x0602, 0, 0, 0x1020);
  line("scrolled"), show(character_at(3, 7) & 0xff);
}

static void text(void) {
  INT(0x10, 0x0003);
  cursor(23, 70);
  for (const char *c = "wraps round the edge\b!\r\nand scrolls\n"; *c; c++) INT(0x10, 0x0e00 | *c, 7);
  INT(0x10, 0x0300);
  line("cursor"), show(r.cx), show(r.dx);
  INT(0x10, 0x0900 | '*', 0x1e, 3);
  INT(0x10, 0x0a00 | '+', 0x4f, 2);
  for (unsigned i = 0; i < 6; i++) buffer[i] = "a\x12" "b\x34" "c\x56"[i];
  INT(0x10, 0x1303, 0, 3, 0x1402, 0, BUFFER);
  INT(0x10, 0x0701, 0x2000, 0x1403, 0x1605);
  for (unsigned row = 20; row < 25; row++) dump("row", 0xb8000 + 160 * row, 160);
  indexed("cursor address", 0x3d4, 12, 16);
  INT(0x10, 0x0502);
  indexed("page 2", 0x3d4, 12, 16);
  INT(0x10, 0x0500);
  INT(0x10, 0x1112);
  line("fifty rows"), show(peek(0x484)), show(peek(0x485));
  INT(0x10, 0x1a00);
  line("adapter"), show(r.ax & 0xff), show(r.bx & 0xff);
  INT(0x10, 0x1200, 0x10);
  line("memory"), show(r.bx & 0xffff);
}

static void vbe(void) {
  static const uint16_t modes[] = {0x101, 0x110, 0x114, 0x118};
  for (unsigned i = 0; i < 4; i++) {
    INT(0x10, 0x4f01, 0, modes[i], 0, 0, BUFFER);
    dump("vbe window", BUFFER + 2, 10);
    dump("vbe size", BUFFER + 16, 12);
    dump("vbe colours", BUFFER + 31, 8);
    INT(0x10, 0x4f02, modes[i] | 0x4000);
    line("vbe set"), show(r.ax);
    INT(0x10, 0x4f03);
    show(r.bx);
    INT(0x10, 0x4f06, 1);
    show(r.bx), show(r.cx);
    INT(0x10, 0x4f07, 0, 0, 40);
    INT(0x10, 0x4f07, 1);
    show(r.cx), show(r.dx);
  }
  INT(0x10, 0x4f02, 0x1ff);
  line("vbe absent mode"), show(r.ax);
}

static void status(const char *label) {
  line(label), show(carry), show(r.ax >> 8 & 0xff);
}

static void disks(void) {
  static struct {
    uint16_t size, count, offset, segment;
    uint32_t sector[2];
  } packet = {16, 2, 0, 0, {1071}};
  packet.offset = BUFFER;
  INT(0x13, 0x4100, 0x55aa, 0, 0x80);
  line("extensions"), show(carry), show(r.bx), show(r.cx & 1);
  for (unsigned i = 0; i < 1024; i++) buffer[i] = i / 3;
  INT(0x13, 0x4300, 0, 0, 0x80, (uintptr_t)&packet);
  status("write");
  INT(0x13, 0x0201, BUFFER, 0x0102, 0x0180);
  status("read"), dump("sector", BUFFER, 16);
  packet.sector[0] = 1 << 30;
  INT(0x13, 0x4200, 0, 0, 0x80, (uintptr_t)&packet);
  line("past the end"), show(carry);
  buffer[0] = 0x1a, buffer[1] = 0;
  INT(0x13, 0x4800, 0, 0, 0x80, BUFFER);
  dump("parameters", BUFFER, 26);
  INT(0x13, 0x0800, 0, 0, 0x80);
  line("geometry"), show(r.cx & 0x3f), show(r.dx);
  INT(0x13, 0x0800, 0, 0, 0x81);
  line("no second disk"), show(carry);
  INT(0x13, 0x0800);
  status("floppy"), show(r.bx & 0xff), show(r.cx), show(r.dx);
  INT(0x13, 0x0202, BUFFER, 0x0305, 0x0100);
  status("floppy read"), show(r.ax & 0xff), dump("sector", BUFFER + 508, 8);
}

/* Presses keys through the controller's "write keyboard buffer" command. */
static void keys(const uint8_t *codes) {
  for (; *codes; codes++) {
    out(0x64, 0xd2), out(0x60, *codes);
    while (in(0x64) & 1) {}
    for (;;) {
      INT(0x16, 0x1100);
      if (zero) break;
      INT(0x16, 0x1000);
      show(r.ax & 0xffff);
    }
  }
}

static void keyboard(void) {
  static const uint8_t modifiers[] = {0, 0x2a, 0x1d, 0x38};
  __asm__ volatile("sti");
  for (unsigned i = 0; i < 4; i++) {
    line("keys");
    keys((uint8_t[]){modifiers[i], 0});
    keys((const uint8_t *)"\x02\x03\x07\x0c\x10\x1e\x32\x39\x3b\x44\x57\x58\xe0\x48\xe0\x4f");
    INT(0x16, 0x0200);
    show(r.ax & 0x0f);
    keys((uint8_t[]){modifiers[i] | 0x80, 0});
  }
  line("caps lock"), keys((const uint8_t *)"\x3a\xba\x1e\x02\x2a\x1e\xaa\x3a\xba\x1e\x01\x0e\x0f\x1c\x1a\x2b");
}

static void system(void) {
  INT(0x12);
  line("base memory"), show(r.ax & 0xffff);
  INT(0x15, 0xe820, 0, 20, 0x534d4150, 0, BUFFER);
  dump("first range", BUFFER, 20), show(r.ax), show(r.cx);
  INT(0x15, 0xe801);
  line("below 16 MiB"), show(r.ax & 0xffff);
  INT(0x15, 0x2400);
  INT(0x15, 0x2402);
  line("a20"), show(r.ax & 0xffff), show(peek(0xffff0 + 15) == 0);
  INT(0x15, 0x2401);
  INT(0x15, 0xff00);
  status("unknown");

  for (unsigned i = 0; i < 48; i++) buffer[i] = 0;
  *(uint64_t *)(buffer + 16) = 0x93000000ffff | 0x7c00 << 16;
  *(uint64_t *)(buffer + 24) = 0x93000000ffff | (BUFFER + 64) << 16;
  INT(0x15, 0x8700, 0, 4, 0, BUFFER);
  status("move"), dump("moved", BUFFER + 64, 8);

  INT(0x1a, 0x0000);
  uint16_t before = r.dx;
  INT(0x15, 0x8600, 0, 2, 0);
  INT(0x1a, 0x0000);
  line("ticks during a wait"), show((uint16_t)r.dx != before);

  INT(0x1a, 0xb101);
  line("pci"), show(r.ax & 0xffff), show(r.bx & 0xffff), show(r.dx);
  INT(0x1a, 0xb102, 0, 0x7010, 0x8086);
  status("find"), show(r.bx & 0xffff);
  INT(0x1a, 0xb103, 0, 0x030000);
  status("find class"), show(r.bx & 0xffff);
  INT(0x1a, 0xb10a, 0x10);
  status("read"), show(r.cx);
  INT(0x1a, 0xb102, 0, 0x7010, 0x8086, 1);
  status("no second");
}

void main(void) {
  static const uint8_t modes[] = {0x01, 0x03, 0x04, 0x06, 0x0d, 0x0e, 0x10, 0x12, 0x13};
  line("start");
  for (unsigned i = 0; i < sizeof modes; i++) video_mode(modes[i]);
  text();
  vbe();
  disks();
  keyboard();
  system();
  line("end\n");
  INT(0x15, 0x5301);
  INT(0x15, 0x5307, 1, 3);
}
