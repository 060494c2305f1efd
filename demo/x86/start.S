/* The x86-64 port's entry points: from a Multiboot loader, and for the two interrupts that it takes. */

#define MULTIBOOT_MAGIC 0x1badb002
#define MULTIBOOT_HAS_ADDRESSES 0x10000

#define PRESENT_AND_WRITABLE 0x03
#define LARGE 0x80
#define CR0_PG 0x80000000
#define CR4_PAE_AND_SSE 0x620
#define EFER 0xc0000080
#define EFER_LME 0x100
#define CODE_SELECTOR 8

        .section .multiboot, "a"
header: .long   MULTIBOOT_MAGIC, MULTIBOOT_HAS_ADDRESSES, -(MULTIBOOT_MAGIC + MULTIBOOT_HAS_ADDRESSES)
        .long   header, header, data_end, bss_end, _start

        .text
        .code32
        .globl  _start
_start:
        /* The first and the last of four gigabytes are mapped to themselves: RAM, and the screen. */
        xor     %ecx, %ecx
1:      mov     %ecx, %eax
        shl     $21, %eax
        or      $LARGE | PRESENT_AND_WRITABLE, %eax
        mov     %eax, ram_directory(, %ecx, 8)
        or      $0xc0000000, %eax
        mov     %eax, device_directory(, %ecx, 8)
        inc     %ecx
        cmp     $512, %ecx
        jne     1b
        movl    $ram_directory + PRESENT_AND_WRITABLE, gigabytes
        movl    $device_directory + PRESENT_AND_WRITABLE, gigabytes + 3 * 8
        movl    $gigabytes + PRESENT_AND_WRITABLE, root_table

        mov     $root_table, %eax
        mov     %eax, %cr3
        mov     $CR4_PAE_AND_SSE, %eax
        mov     %eax, %cr4
        mov     $EFER, %ecx
        rdmsr
        or      $EFER_LME, %eax
        wrmsr
        mov     %cr0, %eax
        or      $CR0_PG, %eax
        mov     %eax, %cr0
        lgdt    gdt_pointer
        ljmp    $CODE_SELECTOR, $1f

        .code64
1:      xor     %eax, %eax
        mov     %eax, %ss
        mov     $stack_top, %esp
        call    kernel_main

/* Calls a C function, keeping all that it may change. With an error code, the stack is aligned by then. */
        .macro  calling function
        .irp    register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11, rbx
        push    %\register
        .endr
        sub     $512, %rsp
        fxsave  (%rsp)
        mov     %cr2, %rdi
        call    \function
        fxrstor (%rsp)
        add     $512, %rsp
        .irp    register, rbx, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
        pop     %\register
        .endr
        add     $8, %rsp
        iretq
        .endm

        .globl  page_fault_entry, timer_entry
page_fault_entry:
        calling handle_page_fault
timer_entry:
        push    $0
        calling machine_timer_interrupt

        .data
gdt:    .quad   0, 0x00209b0000000000
gdt_pointer:
        .word   . - gdt - 1
        .long   gdt

        .bss
        .balign 4096
        .globl  gigabytes
root_table:             .space 4096
gigabytes:              .space 4096
ram_directory:          .space 4096
device_directory:       .space 4096
                        .space 16384
stack_top:

        .section .note.GNU-stack
