/* For testmips. Prints its data and a digest of a disk, or with -DWRITE=N, first writes N sectors of that disk. */
#define CONSOLE ((volatile char *)0xb0000000)
#define DISK(offset) (*(volatile unsigned *)(0xb3000000 + (offset)))
#define BUFFER ((volatile unsigned *)0xb3004000)
#define SECTORS 1024

__asm__(".section .text.startup; .globl _start; _start: la $sp, 0x80200000; j main; .text");

char greeting[] = "data: ";
unsigned zeros[64];

static void print(const char *text) {
  while (*text) *CONSOLE = *text++;
}

static void print_number(unsigned number) {
  for (int shift = 28; shift >= 0; shift -= 4) *CONSOLE = "0123456789abcdef"[number >> shift & 15];
  *CONSOLE = '\n';
}

static int transfer(unsigned sector, int write) {
  DISK(0x00) = sector * 512;
  DISK(0x10) = 0;
  DISK(0x20) = write;
  return DISK(0x30);
}

int main(void) {
#ifdef WRITE
  /* Write number n fills sector n * STRIDE with n. Once it is done, n is printed. */
  for (unsigned n = 1; n <= WRITE; n++) {
    for (int i = 0; i < 128; i++) BUFFER[i] = n;
    if (transfer(n * STRIDE % SECTORS, 1)) print_number(n);
    else print("I/O error\n");
  }
#endif
  unsigned digest = zeros[63];
  for (unsigned sector = 0; sector < SECTORS && transfer(sector, 0); sector++) {
    for (int i = 0; i < 128; i++) digest = digest * 33 + BUFFER[i];
  }
  print(greeting);
  print_number(digest);
  for (;;) CONSOLE[16] = 0;
}
