/* Runs REP MOVS and REP STOS around the ends of pages, and prints a checksum of memory and registers for each form. */
#include <stdio.h>

enum { PAGE = 4096, ROUNDS = 1500 };
static unsigned char memory[8 * PAGE] __attribute__((aligned(PAGE)));
static unsigned long seed = 1, sum;

static unsigned long roll(unsigned long sides) {
  seed = seed * 6364136223846793005ul + 1442695040888963407ul;
  return (seed >> 33) % sides;
}

static void note(unsigned long value) { sum = (sum ^ value ^ sum >> 29) * 0x100000001b3ul; }

static unsigned char *somewhere(void) { return memory + 4 * PAGE + (roll(2) ? roll(64) - 32 : roll(2 * PAGE) - PAGE); }

#define TRY(instruction, size)                                                                       \
  sum = 0;                                                                                           \
  for (int round = 0; round < ROUNDS; round++) {                                                     \
    unsigned char *to = somewhere(), *from = roll(3) ? somewhere() : to + roll(40) - 20;             \
    unsigned long count = roll(roll(4) ? 40 : 2 * PAGE / size), down = roll(5) == 0;                 \
    unsigned long value = roll(256) * 0x0101010101010101ul ^ roll(2) << roll(64);                    \
    for (int i = 0; i < 64; i++) *somewhere() = roll(256);                                           \
    __asm__ volatile("test %4, %4; jz 1f; std; 1: " instruction "; cld"                              \
                     : "+D"(to), "+S"(from), "+c"(count) : "a"(value), "r"(down) : "memory", "cc");  \
    note(to - memory), note(from - memory), note(count);                                             \
    for (unsigned i = 0; i < sizeof memory; i += 8) note(*(unsigned long *)(memory + i));            \
  }                                                                                                  \
  printf("%s %lx\n", instruction, sum);

int main(void) {
  TRY("rep movsb", 1) TRY("rep movsw", 2) TRY("rep movsl", 4) TRY("rep movsq", 8)
  TRY("rep stosb", 1) TRY("rep stosw", 2) TRY("rep stosl", 4) TRY("rep stosq", 8)
  TRY("addr32 rep movsb", 1) TRY("addr32 rep movsq", 8) TRY("addr32 rep stosw", 2) TRY("addr32 rep stosq", 8)
}
