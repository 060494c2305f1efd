/* The MIPS port's entry points: power-on, and every exception. */

#define STATUS $12
#define STATUS_CU1 0x20000000

/* The registers that a C function may change, and room for its arguments, for hi and for lo. */
#define SAVED 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 24, 25, 31
#define SLOT(number) (16 + 4 * number)
#define HI SLOT(32)
#define LO SLOT(33)
#define FRAME SLOT(34)

        .section .vectors, "ax"
        .org    0x000                   /* TLB refill */
        j       exception
        .org    0x180                   /* All the others */
        j       exception

        .text
        .globl  _start
_start:
        la      $sp, stack_top - 16
        li      $t0, STATUS_CU1
        mtc0    $t0, STATUS
        j       kernel_main

        .set    noat
exception:
        addiu   $sp, -FRAME
        .irp    number, SAVED
        sw      $\number, SLOT(\number)($sp)
        .endr
        mfhi    $k0
        mflo    $k1
        sw      $k0, HI($sp)
        sw      $k1, LO($sp)

        jal     handle_exception

        lw      $k0, HI($sp)
        lw      $k1, LO($sp)
        mthi    $k0
        mtlo    $k1
        .irp    number, SAVED
        lw      $\number, SLOT(\number)($sp)
        .endr
        addiu   $sp, FRAME
        eret

        .bss
        .balign 8
        .space  16384
stack_top:
