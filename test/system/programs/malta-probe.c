/* Prints what a program can see of Malta, in either byte order. It must print the same under QEMU. */
#define REGISTER(type, address) (*(volatile type *)(0xa0000000 + (address)))
#define WORD(address) REGISTER(unsigned, address)
#define PORT(number) REGISTER(unsigned char, 0x18000000 + (number))
#ifdef __MIPSEB__
#define LITTLE(x) ((x) << 24 | ((x) & 0xff00) << 8 | ((x) >> 8 & 0xff00) | (x) >> 24)
#else
#define LITTLE(x) (x)
#endif

enum { GT = 0x1be00000, IDE = 0x1f0, BUS_MASTER = 0x3000, TABLE = 0x200000, BUFFER = 0x210000 };

static void put(char c) {
  while (!(PORT(0x3fd) & 0x20)) continue;
  PORT(0x3f8) = c;
}

static void show(const char *name, unsigned value) {
  while (*name) put(*name++);
  put(' ');
  for (int shift = 28; shift >= 0; shift -= 4) put("0123456789abcdef"[value >> shift & 15]);
  put('\n');
}

static volatile unsigned *config(unsigned slot, unsigned function, unsigned offset) {
  unsigned address = 0x80000000 | slot << 11 | function << 8 | offset;
  WORD(GT + 0xcf8) = LITTLE(address);
  return &WORD(GT + 0xcfc);
}

static void command(int drive, int sector, int code) {
  PORT(IDE + 6) = 0xe0 | drive << 4;
  PORT(IDE + 2) = 1, PORT(IDE + 3) = sector, PORT(IDE + 4) = 0, PORT(IDE + 5) = 0;
  PORT(IDE + 7) = code;
}

static void await_interrupt(void) {
  unsigned cause;
  do __asm__ volatile("mfc0 %0, $13" : "=r"(cause));
  while (!(cause & 0x400));
  show("vector", WORD(GT + 0xc34));
  show("status", PORT(IDE + 7));
  PORT(0xa0) = 0x20, PORT(0x20) = 0x20;
}

static unsigned sum_of_data(int bytes) {
  unsigned sum = 0;
  for (; bytes > 0; bytes -= 2) sum = sum * 31 + REGISTER(unsigned short, 0x18000000 + IDE);
  return sum;
}

static void packet(const char *bytes) {
  PORT(IDE + 6) = 0xb0, PORT(IDE + 1) = 0, PORT(IDE + 4) = 0, PORT(IDE + 5) = 8, PORT(IDE + 7) = 0xa0;
  while (!(PORT(0x3f6) & 8)) continue;
  for (int i = 0; i < 12; i += 2) {
    union { char bytes[2]; unsigned short word; } pair = {{bytes[i], bytes[i + 1]}};
    REGISTER(unsigned short, 0x18000000 + IDE) = pair.word;
  }
  await_interrupt();
  int count = PORT(IDE + 5) << 8 | PORT(IDE + 4);
  show("packet bytes", count);
  show("packet data", sum_of_data(count));
  await_interrupt();
}

static void drives(void) {
  PORT(0x20) = 0x11, PORT(0x21) = 0x20, PORT(0x21) = 4, PORT(0x21) = 1, PORT(0x21) = 0xfb;
  PORT(0xa0) = 0x11, PORT(0xa1) = 0x28, PORT(0xa1) = 2, PORT(0xa1) = 1, PORT(0xa1) = 0xbf;
  *config(10, 1, 0x20) = BUS_MASTER;
  *config(10, 1, 0x04) = 5;
  PORT(0x3f6) = 0;

  command(0, 3, 0x20);
  await_interrupt();
  show("PIO", sum_of_data(512));

  WORD(TABLE) = LITTLE((unsigned)BUFFER), WORD(TABLE + 4) = LITTLE(0x80000200u);
  WORD(0x18000000 + BUS_MASTER + 4) = LITTLE((unsigned)TABLE);
  for (int write = 0; write < 2; write++) {
    command(0, 5 - 4 * write, write ? 0xca : 0xc8);
    PORT(BUS_MASTER) = write ? 1 : 9;
    await_interrupt();
    show("bus master", PORT(BUS_MASTER + 2));
    PORT(BUS_MASTER) = 0, PORT(BUS_MASTER + 2) = 4;
  }
  show("DMA", WORD(BUFFER + 508));

  packet("\x25\0\0\0\0\0\0\0\0\0\0");
  packet("\x28\0\0\0\0\x02\0\0\x01\0\0");
}

void _start(int count, char **arguments, char **environment, unsigned memory) {
  show("arguments", count);
  show(arguments[1], memory);
  show(environment[0], environment[1][0]);
  show("revision", WORD(0x1fc00010));
  show("byte order switch", WORD(0x1f000208) & 2);
  for (int offset = 0x48; offset <= 0x68; offset += 8) show("window", WORD(GT + offset));
  show("bridge", *config(0, 0, 0));
  show("PIIX", *config(10, 0, 0));
  show("IDE class", *config(10, 1, 8) >> 8);
  show("empty slot", *config(20, 0, 0));
  show("empty port", PORT(0x300));
  PORT(0x70) = 13;
  show("battery", PORT(0x71));
  drives();
  WORD(0x1f000500) = 0x42;
  for (;;) continue;
}
