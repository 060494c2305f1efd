/* A loop that runs one element too far, onto its neighbour. Tests refer to the lines by their comments. */
struct {
  volatile int table[4];
  volatile int guard;
} data = {{0}, 1234};
int stack[1024];

void fill(int count) {
  for (int i = 0; i <= count; i++)
    data.table[i] = 100 + i; /* store */
}

void check(void) {
  for (;;) data.table[0]++;
}

void kernel_main(void) {
  fill(4); /* call */
  for (int i = 0; i < 2000000; i++) data.table[1] += i;
  check();
}

#if defined __mips__
__asm__(".text; .globl _start; _start: la $sp, stack + 4000; jal kernel_main");
#elif defined __arm__
__asm__(".text; .globl _start; .arm; _start: ldr sp, =stack + 4000; blx kernel_main; .ltorg; .thumb");
#else
/* A Multiboot header with addresses, then long mode with the first 2 MiB mapped. */
__asm__(".section .multiboot, \"ax\"; .code32; .globl _start\n"
        "header: .long 0x1badb002, 0x10000, -0x1badb002 - 0x10000, header, header, data_end, bss_end, _start\n"
        "_start: movl $tables + 0x1003, tables; movl $tables + 0x2003, tables + 0x1000; movl $0x83, tables + 0x2000\n"
        "mov $tables, %eax; mov %eax, %cr3; mov $0x20, %eax; mov %eax, %cr4\n"
        "mov $0xc0000080, %ecx; mov $0x100, %eax; xor %edx, %edx; wrmsr\n"
        "mov $0x80000011, %eax; mov %eax, %cr0; lgdt gdt; ljmp $8, $1f\n"
        ".code64; 1: mov $stack + 4000, %esp; call kernel_main\n"
        "gdt: .word 15; .long gdt; .word 0; .quad 0x00209b0000000000\n"
        ".bss; .balign 4096; tables: .skip 0x3000; .text");
#endif
