/* Reads "operation rounding precision flush a b" lines, and prints what the host's SSE unit or x87 makes of them. */
#include <stdio.h>
#include <string.h>

typedef struct { unsigned long long low, high; } __attribute__((aligned(16))) Bits;

#define SSE(name, code) \
  if (!strcmp(operation, name)) \
    __asm__ volatile("movaps %0, %%xmm0; movaps %1, %%xmm1; movq %%xmm0, %%rax;" code "; movaps %%xmm0, %0" \
                     : "+m"(a) : "m"(b) : "xmm0", "xmm1", "rax");
#define X87(name, code) \
  if (!strcmp(operation, name)) \
    __asm__ volatile("fldt %2; fldt %0;" code "; fnstsw %1; fnclex; fstpt %0" : "+m"(a), "=m"(status) : "m"(b));
#define BOTH(name) SSE(name " 32", name "ss %%xmm1, %%xmm0") SSE(name " 64", name "sd %%xmm1, %%xmm0")

int main(void) {
  char name[16], operation[32];
  unsigned bits, rounding, precision, flush;
  Bits a, b;
  while (scanf("%15s %u %u %u %u %16llx%16llx %16llx%16llx", name, &bits, &rounding, &precision, &flush,
               &a.high, &a.low, &b.high, &b.low) == 9) {
    snprintf(operation, sizeof operation, "%s %u", name, bits);
    /* For the x87, the flush bits unmask overflow and underflow instead. */
    unsigned short status = 0, control = (0x7f ^ flush << 3) | precision << 8 | rounding << 10;
    unsigned mxcsr = 0x1f80 | rounding << 13 | (flush & 1) << 6 | (flush & 2) << 14;
    __asm__ volatile("fninit; fldcw %0; ldmxcsr %1" : : "m"(control), "m"(mxcsr));
    BOTH("add") BOTH("sub") BOTH("mul") BOTH("div")
    SSE("sqrt 32", "sqrtss %%xmm0, %%xmm0") SSE("sqrt 64", "sqrtsd %%xmm0, %%xmm0")
    SSE("convert 32", "cvtss2sd %%xmm0, %%xmm0") SSE("convert 64", "cvtsd2ss %%xmm0, %%xmm1; movd %%xmm1, %%eax; movq %%rax, %%xmm0")
    SSE("toInteger 32", "cvtss2si %%xmm0, %%eax; movq %%rax, %%xmm0") SSE("toInteger 64", "cvtsd2si %%xmm0, %%eax; movq %%rax, %%xmm0")
    SSE("fromInteger 32", "cvtsi2ss %%rax, %%xmm0") SSE("fromInteger 64", "cvtsi2sd %%rax, %%xmm0")
    X87("add 80", "fadd %%st(1)") X87("sub 80", "fsub %%st(1)") X87("mul 80", "fmul %%st(1)") X87("div 80", "fdiv %%st(1)")
    X87("sqrt 80", "fsqrt") X87("roundToIntegral 80", "frndint")
    __asm__ volatile("stmxcsr %0" : "=m"(mxcsr));
    printf("%llx%016llx %x\n", a.high, a.low, ((mxcsr | status) & 0x3f) | (status >> 1 & 0x100));
  }
}
