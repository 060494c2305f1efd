/* Takes one exception after another. Each handler goes on to the next case, and the last ends the run. */
        .text
        .globl _start
#if defined __i386__
        .long 0x1badb002, 0, -0x1badb002
#define CASE(...) mov $1f, %ebp; __VA_ARGS__; 1:
_start: mov $0x90000, %esp
        lgdt gdt
        ljmp $8, $1f
1:      mov $handler, %eax
        xor %ecx, %ecx
1:      movl $0x8e00, 0x80004(, %ecx, 8)
        movl $0x80000, 0x80000(, %ecx, 8)
        mov %ax, 0x80000(, %ecx, 8)
        movw $0x10, 0x80006(, %ecx, 8)
        inc %ecx
        cmp $0x40, %ecx
        jne 1b
        lidt idt
        movl $0x83, 0x70000
        mov $0x70000, %eax
        mov %eax, %cr3
        mov $0x10, %eax
        mov %eax, %cr4
        mov $0x80000011, %eax
        mov %eax, %cr0
        CASE(xor %ecx, %ecx; div %ecx)
        CASE(ud2)
        CASE(int $0x21)
        CASE(int $0x80)
        CASE(mov $0x48, %ax; mov %ax, %fs)
        CASE(mov 0xbad000, %eax)
        lidt none
culprit:
        movl $1, 0xdeadb000
handler:
        jmp *%ebp
gdt:    .word 15
        .long gdt
        .word 0
        .quad 0x00cf9b000000ffff
idt:    .word 0x1ff
        .long 0x80000
none:   .word 0, 0, 0
#elif defined __arm__
#define CASE(...) adr r9, 1f; __VA_ARGS__; 1:
_start: adr r0, vectors
        mcr p15, 0, r0, c12, c0, 0
        ldr r0, =0x40100000
        ldr r1, =0x40000c02
        add r2, r0, #0x1000
        str r1, [r2]
        mcr p15, 0, r0, c2, c0, 0
        mov r0, #1
        mcr p15, 0, r0, c3, c0, 0
        mrc p15, 0, r0, c1, c0, 0
        orr r0, r0, #1
        mcr p15, 0, r0, c1, c0, 0
        ldr r1, =0xdeadb000
        CASE(udf #0)
        CASE(svc #7)
        CASE(ldr r0, [r1])
        CASE(str r0, [r1, #4])
        CASE(bx r1)
        ldr r0, =0x84000008     /* PSCI's SYSTEM_OFF. */
        hvc #0
        .balign 32
vectors:
        .rept 8
        bx r9
        .endr
#else
#define CASE(...) la $16, 1f; __VA_ARGS__; 1:
        .set noreorder
_start: li $8, 0x80000000
        li $9, 0x02000008       /* jr s0 */
        sw $9, 0($8)
        sw $0, 4($8)
        sw $9, 0x180($8)
        sw $0, 0x184($8)
        CASE(mtc0 $0, $12; syscall)
        CASE(mtc0 $0, $12; lw $9, 1($8))
        CASE(mtc0 $0, $12; sw $9, 0x1234($0))
        CASE(mtc0 $0, $12; add $9, $8, $8)
        CASE(mtc0 $0, $12; mfc1 $9, $f0)
        CASE(mtc0 $0, $12; break)
        li $8, 0xbf000500       /* The board's reset register. */
        li $9, 0x42
        sw $9, 0($8)
1:      b 1b
        nop
#endif
