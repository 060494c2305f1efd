/* For gdb to call, step through and change. It runs on a bare machine or, with -DHOSTED, under Linux. */
struct pair {
  int first, second;
};
struct big {
  int words[8];
};

volatile int counter, seen, spinning;
int table[4] = {11, 22, 33, 44};
char greeting[] = "hello";
struct pair pair = {3, 4};

int add(int a, int b) { return a + b; }
long long wide(long long a, int b) { return a + b; }
int many(int a, int b, int c, int d, int e, int f, int g, int h) { return a + b + c + d + e + f + g - h; }
double scale(double x, float y) { return x * y; }
int length(const char *text) { return *text ? 1 + length(text + 1) : 0; }
struct pair swap(struct pair p) { return (struct pair){p.second, p.first}; }
struct big fill(int n) {
  struct big b;
  for (int i = 0; i < 8; i++) b.words[i] = n + i;
  return b;
}

int leaf(int n) {
  counter += n;
  return 2 * n;
}

void done(void) {}

int main(void) {
  int sum = 0;
  for (int i = 0; i < 10; i++) {
    sum += leaf(i);
  }
  seen = table[2]; /* after */
  seen = 1;        /* skipped */
  seen += add(sum, 1); /* landing */
  while (spinning) {}
  done();
  return seen;
}

#ifndef HOSTED
char stack[16384] __attribute__((aligned(16)));
#if defined __mips__
__asm__(".text; .globl _start; _start: mfc0 $8, $12; lui $9, 0x2000; or $8, $9; mtc0 $8, $12\n"
#if _MIPS_SIM == _ABI64
        "dla $sp, stack + 16320\n"
#else
        "la $sp, stack + 16320\n"
#endif
        "jal main; 1: b 1b");
#elif defined __arm__
__attribute__((naked)) void _start(void) {
  __asm__("mov r0, #0xf00000; mcr p15, 0, r0, c1, c0, 2; mov r0, #0x40000000; vmsr fpexc, r0\n"
          "movw r0, #:lower16:stack + 16320; movt r0, #:upper16:stack + 16320; mov sp, r0; bl main; b .");
}
#elif defined __x86_64__
__asm__(".text; .globl _start; _start: mov %cr4, %rax; or $0x200, %eax; mov %rax, %cr4\n"
        "mov $stack + 16320, %esp; call main; jmp .");
#else
__asm__(".text; .globl _start; _start: fninit; mov $stack + 16320, %esp; call main; jmp .");
#endif
#endif
