# A boot sector that goes from real mode to protected mode and, with -DLONG, on to long mode.
        .code16
        .globl _start
_start: cli
        ljmp $0x7c0, $based - _start
based:  mov $0x1234, %ax
offset: inc %ax
        ljmp $0, $1f
1:      lgdt %cs:gdt
        mov $0x11, %eax
        mov %eax, %cr0
        ljmp $8, $1f

        .code32
1:      mov $16, %ax
        mov %ax, %ds
        mov %ax, %ss
        mov $0x7c00, %esp
protected:
        mov %fs:0, %ebx
        nop
#ifdef LONG
        movl $0x2003, 0x1000
        movl $0x3003, 0x2000
        movl $0x83, 0x3000
        mov $0x1000, %eax
        mov %eax, %cr3
        mov $0x20, %eax
        mov %eax, %cr4
        mov $0xc0000080, %ecx
        mov $0x100, %eax
        xor %edx, %edx
        wrmsr
        mov $0x80000011, %eax
        mov %eax, %cr0
        ljmp $32, $1f
        .code64
1:      mov $0x123456789, %r9
#endif
last:   jmp last

gdt:    .word 39                # The unused first entry holds the table's own limit and address.
        .long gdt
        .word 0
        .quad 0x00cf9a000000ffff, 0x00cf92000000ffff
        .quad 0x004092007dfe0003 # Four bytes, from the signature on.
        .quad 0x00af9a000000ffff
        .org 510
        .word 0xaa55
