/* Prints what a program can see of testmips. It must print the same under GXemul. */
#define REGISTER(type, address) (*(volatile type *)(long)(int)(0xa0000000 + (address)))
#define WORD(address) REGISTER(unsigned, address)
#define BYTE(address) REGISTER(unsigned char, address)
#define READ(number) ({ unsigned value; __asm__ volatile("mfc0 %0, $" #number "; nop" : "=r"(value)); value; })

enum { CONS = 0x10000000, MP = 0x11000000, FB = 0x12000000, DISK = 0x13000000, ETHER = 0x14000000, RTC = 0x15000000 };

static void show(const char *name, unsigned value) {
  while (*name) BYTE(CONS) = *name++;
  WORD(CONS) = ' ';
  for (int shift = 28; shift >= 0; shift -= 4) BYTE(CONS) = "0123456789abcdef"[value >> shift & 15];
  BYTE(CONS) = '\n';
}

static void course_habits(void) {
  static unsigned cell = 5;
  unsigned value = 1;
  __asm__ volatile(".set push; .set noreorder; .set mips32; lw %0, %1; addiu %0, 1; .set pop" : "+r"(value) : "m"(cell));
  show("no load delay", value);
  __asm__ volatile(".set push; .set mips32; movn %0, %1, %1; movz %0, $0, %1; teq %0, $0; .set pop" : "+r"(value) : "r"(9));
  show("conditional moves", value);
  WORD(0x08000000) = 7;
  show("absent memory", WORD(0x08000000));
  WORD(0x1fd00000) = 7;
  show("PROM area", WORD(0x1fd00000));
  WORD(FB + 300) = 0x01020304;
  show("framebuffer", BYTE(FB + 300));
}

static void disk(void) {
  WORD(DISK + 0x10) = 0;
  WORD(DISK) = 512;
  BYTE(DISK + 0x20) = 0;
  show("disk status", BYTE(DISK + 0x30));
  show("disk word", WORD(DISK + 0x4004));
  show("disk offset", WORD(DISK));
  BYTE(DISK + 0x41ff) = 0xee;
  BYTE(DISK + 0x20) = 1;
  show("disk written", WORD(DISK + 0x30));
}

static void ether(void) {
  static volatile unsigned char mac[6];
  WORD(ETHER + 0x4040) = (long)mac;
  for (int i = 0; i < 6; i++) show("mac", mac[i]);
  WORD(ETHER + 0x4010) = 60;
  WORD(ETHER + 0x4020) = 0;
  show("ether status", WORD(ETHER + 0x4000));
  show("ether length", WORD(ETHER + 0x4010));
}

static volatile unsigned heard;

static void second_cpu(void) {
  while (!(READ(13) & 1 << 14)) {}
  heard = WORD(MP) << 16 | WORD(MP + 0xc0);
  for (;;) {}
}

static void processors(void) {
  static long stack[256];
  show("whoami", BYTE(MP));
  show("cpus", BYTE(MP + 0x10));
  show("memory", WORD(MP + 0x90));
  WORD(MP + 0xa0) = 3 << 16;
  show("cause with an IPI", READ(13) & 0x7f00);
  show("IPI", WORD(MP + 0xc0));
  show("cause without", READ(13) & 0x7f00);
  if (WORD(MP + 0x10) == 1) return;
  WORD(MP + 0x30) = (long)second_cpu;
  WORD(MP + 0x70) = (long)&stack[248];
  WORD(MP + 0x20) = 1;
  WORD(MP + 0xb0) = 42 << 16;
  while (!heard) {}
  show("second CPU heard", heard);
}

/* Counts in $27 and returns, without acknowledging anything. */
extern const unsigned r3000_handler[], r4000_handler[];
__asm__(".set push; .set noreorder\n"
        "r3000_handler: mfc0 $26, $14; addiu $27, 1; jr $26; .word 0x42000010\n"
        "r4000_handler: addiu $27, 1; .word 0x42000018; nop; nop\n"
        ".set pop");

static void unacknowledged_timer(void) {
  int r3000 = READ(15) >> 8 == 2;
  for (int i = 0; i < 4; i++) WORD((r3000 ? 0x80 : 0x180) + 4 * i) = (r3000 ? r3000_handler : r4000_handler)[i];
  BYTE(RTC + 0x100) = 200;
  show("hz", WORD(RTC + 0x100));
  __asm__ volatile("mtc0 %0, $12" : : "r"(READ(12) | 1 << 12 | 1));
  for (unsigned taken = 0; taken < 50;) __asm__ volatile("move %0, $27" : "=r"(taken));
  show("got on, with cause", READ(13) & 0x7f7c);
}

void probe(unsigned stack, unsigned global_pointer) {
  show("sp", stack);
  show("gp", global_pointer);
  show("status", READ(12));
  show("no input", BYTE(CONS));
  course_habits();
  disk();
  ether();
  processors();
  unacknowledged_timer();
  BYTE(CONS + 0x10) = 0;
}

__asm__(".globl _start; _start: move $4, $29; move $5, $28; addiu $29, -16; j probe");
