/* Prints what the MMU, the exceptions and the banked registers do, through semihosting. RAM is where it is linked. */
#include <stdint.h>

#define READ(name) ({ uint32_t v; __asm__ volatile("mrc p15, 0, %0, " name : "=r"(v)); v; })
#define WRITE(name, v) __asm__ volatile("mcr p15, 0, %0, " name : : "r"(v) : "memory")
#define FLUSH() WRITE("c8, c7, 0", 0)
#define MB 0x100000
#define TARGET (RAM + 16 * MB)
#define WINDOW 0x80000000
#define BX_LR 0xe12fff1e
#define LONG_FORMAT 0x200

enum Sctlr { M = 1, A = 2, S = 1 << 8, R = 1 << 9, U = 1 << 22, XP = 1 << 23, AFE = 1 << 29 };

static _Alignas(16384) volatile uint32_t first[4096], upper[4096], second[1024];
static _Alignas(4096) volatile uint64_t level1[512], level2[512], level3[512];
volatile uint32_t status, address;

/* The linker puts this section first. */
__asm__(".section .text.unlikely\n.globl _start\n"
        "_start: b reset; b undefined; movs pc, lr; b prefetch; b data\n"
        "reset: ldr sp, =stack_top; bl main\n"
        "undefined: ldr sp, =status; str sp, [sp]; movs pc, lr\n"
        "prefetch: mrc p15, 0, r0, c5, c0, 1; ldr sp, =status; str r0, [sp]; movs pc, r4\n"
        "data: mrc p15, 0, r0, c6, c0, 0; ldr sp, =address; str r0, [sp]\n"
        "  mrc p15, 0, r0, c5, c0, 0; ldr sp, =status; str r0, [sp]; subs pc, lr, #4\n"
        ".ltorg\n.bss\n.balign 8\n.space 4096\nstack_top:\n.text");

static void call(uint32_t operation, const void *block) {
  register uint32_t r0 __asm__("r0") = operation;
  register const void *r1 __asm__("r1") = block;
  __asm__ volatile("svc 0x123456" : "+r"(r0) : "r"(r1) : "lr", "memory");
}

static void print(const char *text) {
  call(4, text);
}

static void hex(uint32_t value) {
  char text[10];
  for (int i = 0; i < 8; i++) text[1 + i] = "0123456789abcdef"[value >> (28 - 4 * i) & 15];
  text[0] = ' ', text[9] = 0;
  print(text);
}

/* The fault status and address, or else what is in r0. Bits 7 to 4, the domain, are not defined for every fault. */
#define TRY(code, at)                                                                                     \
  do {                                                                                                    \
    register uint32_t r0 __asm__("r0") = BX_LR;                                                           \
    uint32_t pointer = at;                                                                                \
    status = address = 0;                                                                                 \
    __asm__ volatile("adr r4, 1f\n" code "\n1:" : "+r"(r0), "+r"(pointer) : : "r2", "r3", "r4", "lr", "memory"); \
    uint32_t result = r0;                                                                                 \
    hex(status == 0 ? result : status & LONG_FORMAT ? status : status & ~0xf0);                           \
    if (address) hex(address);                                                                            \
  } while (0)

static void accesses(const char *name, uint32_t descriptor, uint32_t at) {
  FLUSH();
  print(name);
  hex(descriptor);
  print(":");
  TRY("ldr r0, [%1, #4]", at);
  TRY("str r0, [%1]", at);
  TRY("ldrt r0, [%1]", at);
  TRY("strt r0, [%1]", at);
  TRY("blx %1", at);
  print("\n");
}

static void page(const char *name, uint32_t table, uint32_t descriptor, uint32_t offset) {
  first[WINDOW / MB] = (uint32_t)second | table;
  for (int i = 0; i < 1024; i++) second[i] = TARGET | descriptor;
  accesses(name, descriptor, WINDOW + offset);
}

static void section(uint32_t descriptor, uint32_t offset) {
  for (int i = 0; i < 16; i++) first[WINDOW / MB + i] = TARGET | descriptor;
  accesses("section", descriptor, WINDOW + offset);
}

static void with_subpages(void) {
  for (int protection = 0; protection <= R; protection += S) {
    WRITE("c1, c0, 0", (READ("c1, c0, 0") & ~(S | R)) | protection);
    for (int ap = 0; ap < 4; ap++) {
      section(0x12 | ap << 10, 0x1400);
      page("small", 0x11, 2 | 0xe4 << 4, 0x400 * ap);
      page("large", 0x11, 1 | 0x1b << 4, 0x4000 * ap);
      if (__ARM_ARCH < 6) page("tiny", 0x13, 3 | 0x400 | ap << 4, 0x800);
    }
  }
  WRITE("c1, c0, 0", READ("c1, c0, 0") & ~(S | R));
}

static void extended(void) {
  for (int ap = 0; ap < 8; ap++) {
    if (ap == 4 || (ap == 7 && __ARM_ARCH < 7)) continue;
    /* The manual puts an Access flag fault before a Permission fault, and QEMU looks at XN first. */
    int lacks_access_flag = READ("c1, c0, 0") & AFE && !(ap & 1);
    for (int xn = 0; xn < 2 - lacks_access_flag; xn++) {
      section(2 | (ap & 3) << 10 | ap >> 2 << 15 | xn << 4, 0x1400);
      page("small", 1, 2 | (ap & 3) << 4 | ap >> 2 << 9 | xn, 0x2400);
      page("large", 1, 1 | (ap & 3) << 4 | ap >> 2 << 9 | xn << 15, 0x2400);
    }
  }
  section(1 << 18 | 0xc02, MB + 0x400);
}

/* No flush comes between the changes of DACR. */
static void domains(uint32_t plain) {
  static const uint8_t rights[] = {1, 0, 1, 3, 0, 1, 2, 3, 3, 0};
  first[WINDOW / MB] = TARGET | plain | 1 << 10 | 5 << 5;
  FLUSH();
  for (unsigned i = 0; i < sizeof rights; i++) {
    WRITE("c3, c0, 0", 1 | rights[i] << 10);
    print("domain");
    TRY("ldr r0, [%1, #4]", WINDOW);
    TRY("strt r0, [%1]", WINDOW);
    print("\n");
  }
  WRITE("c3, c0, 0", 1);
  section(0, 0);
  page("absent", plain ^ 3, 0, 0);
}

static void invalidation(uint32_t plain) {
  print("one address invalidates its whole section");
  section(0xc00 | plain, 0x8000);
  first[WINDOW / MB] += MB;
  WRITE("c8, c7, 1", WINDOW + 0x3000);
  TRY("ldr r0, [%1, #4]", WINDOW + 0x8000);
  print("\n");
}

static void address_spaces(void) {
  print("ASIDs and TTBR1");
  section(1 << 17 | 0xc02, 0);
  first[WINDOW / MB] += MB;
  WRITE("c13, c0, 1", 7);
  TRY("ldr r0, [%1, #4]", WINDOW);
  upper[WINDOW / MB] = TARGET | 0x402;
  WRITE("c2, c0, 1", upper);
  WRITE("c2, c0, 2", 1);
  accesses(" upper", 0, WINDOW + 0x800);
  WRITE("c7, c8, 0", WINDOW + 0x5000);
  hex(READ("c7, c4, 0") & ~0xffe);
  WRITE("c7, c8, 2", WINDOW);
  hex(READ("c7, c4, 0") & 0x7f);
  WRITE("c2, c0, 2", 0);
  print("\n");
}

static void long_descriptors(void) {
  WRITE("c1, c0, 0", READ("c1, c0, 0") & ~M);
  level1[RAM >> 30] = RAM | 0x401;
  __asm__ volatile("mcrr p15, 0, %0, %1, c2" : : "r"(level1), "r"(0));
  WRITE("c2, c0, 2", 1u << 31);
  WRITE("c1, c0, 0", READ("c1, c0, 0") | M);
  for (uint64_t n = 0; n < 32; n++) {
    uint64_t leaf = (n & 3) << 6 | (n == 31 ? 0 : 0x400) | (n >> 2 & 3) << 53;
    level1[WINDOW >> 30] = (uint32_t)level2 | 3 | (n < 16 ? 0 : 1ull << (59 + (n >> 2 & 3)));
    level2[0] = n < 16 ? TARGET | leaf | 1 : (uint32_t)level3 | 3;
    level3[2] = n == 30 ? 0 : TARGET | (leaf & 0xfff) | 3;
    accesses("long", n, WINDOW + 0x2400);
  }
}

static void alignment(void) {
  WRITE("c1, c0, 0", READ("c1, c0, 0") | A);
  print("alignment");
  TRY("ldr r0, [%1]", TARGET + 2);
  TRY("strh r0, [%1]", TARGET + 1);
  TRY("ldrb r0, [%1]", TARGET + 5);
  TRY("ldm %1, {r0, r2}", TARGET + 6);
  WRITE("c1, c0, 0", READ("c1, c0, 0") & ~A);
  print("\n");
}

static void banks(void) {
  static uint32_t in[] = {8, 9, 10, 11, 12, 13, 14}, out[32];
  register uint32_t *r0 __asm__("r0") = in, *r1 __asm__("r1") = out;
  __asm__ volatile("ldm r0, {r8-lr}^; nop\n"
                   "msr CPSR_c, #0xd1; mov r8, #80; mov ip, #120; mov sp, #130; mov lr, #140; msr SPSR_fsxc, #0x1f\n"
                   "stm r1, {r8-lr}^; add r1, #28; stm r1!, {r8, ip}; str sp, [r1], #4\n"
                   "msr CPSR_c, #0xd2; mov lr, #141; stm r1!, {r8, ip, lr}\n"
                   "msr CPSR_c, #0xd1; mrs r2, SPSR; stm r1!, {r2, r8, lr}\n"
                   "msr CPSR_c, #0xdf; str sp, [r1], #4; stm r1!, {r8, lr}; msr CPSR_c, #0xd3\n"
#if __ARM_ARCH >= 6
                   "cps #0x12; add sp, r1, #8; cps #0x13; adr lr, 1f; ldr r2, =0x600f01d3; msr SPSR_fsxc, r2\n"
                   "srsdb sp!, #0x12; mov r3, r1; rfeia r3!; udf; 1: mrs r2, CPSR; sub r3, r1; stm r1, {r2, r3}\n"
#endif
                   : "+r"(r1) : "r"(r0) : "r2", "r3", "r8", "r9", "r10", "fp", "ip", "lr", "cc", "memory");
  print("banks");
  for (int i = 0; i < 21; i++) hex(out[i]);
  print("\n");
}

#if __ARM_ARCH >= 7
/* Each return from an exception comes back to Thumb state, with other flags, and skips a UDF. */
__attribute__((target("thumb"), noinline)) static void returns_in_thumb(void) {
  static uint32_t out[12];
  register uint32_t *r1 __asm__("r1") = out;
  __asm__ volatile("ldr r2, =0x900a01f3; msr SPSR_fsxc, r2; adr lr, 1f; add lr, #6; subs pc, lr, #6; udf\n"
                   "1: mrs r2, CPSR; mrs r3, SPSR; stm r1!, {r2, r3}\n"
                   "cps #0x12; mov sp, r1; cpsie f, #0x13; mrs r0, CPSR; cpsid f; adr lr, 2f\n"
                   "srsia sp!, #0x12; add r3, r1, #8; rfedb r3!; udf\n"
                   "2: adr lr, 3f; srsdb sp, #0x12; rfeia r3; udf\n"
                   "3: mrs r2, CPSR; sub r3, r1; stm r1, {r0, r2, r3}; b 4f; .ltorg; 4:"
                   : "+r"(r1) : : "r0", "r2", "r3", "lr", "cc", "memory");
  print("returns in Thumb");
  for (int i = 0; i < 5; i++) hex(out[i]);
  print("\n");
}
#endif

int main(void) {
  extern const uint32_t _start[];
  const uint32_t plain = __ARM_ARCH >= 7 ? 2 : 0x12;
  /* Before ARMv6 there is no VBAR, and the program is linked at 0. */
  if (__ARM_ARCH >= 7) WRITE("c12, c0, 0", _start);
  for (uint32_t at = TARGET; at < TARGET + 2 * MB; at += 0x400) {
    ((volatile uint32_t *)at)[0] = BX_LR;
    ((volatile uint32_t *)at)[1] = at - TARGET + 0x1000000;
  }
  banks();
#if __ARM_ARCH >= 7
  returns_in_thumb();
#endif
  alignment();
  first[RAM / MB] = RAM | 0xc00 | plain;
  WRITE("c2, c0, 0", first);
  WRITE("c3, c0, 0", 1);
  WRITE("c1, c0, 0", READ("c1, c0, 0") | M);
  domains(plain);
  invalidation(plain);
  if (__ARM_ARCH < 7) with_subpages();
  if (__ARM_ARCH >= 6) {
    first[RAM / MB] = RAM | 0xc02;
    WRITE("c1, c0, 0", READ("c1, c0, 0") | XP | U);
    extended();
    address_spaces();
  }
  if (__ARM_ARCH >= 7) {
    section(0xc03, 0);
    page("no privileged execution", 5, 0x32, 0);
    WRITE("c1, c0, 0", READ("c1, c0, 0") | AFE);
    extended();
    long_descriptors();
  }
  static const uint32_t exit[] = {0x20026, 42};
  call(0x20, exit);
}
