/* The ARM port's entry points: power-on, and every exception. */

#define SUPERVISOR_MODE 0x13
#define CPACR_FPU (0xf << 20)
#define FPEXC_EN (1 << 30)

        .syntax unified
        .arm

/* Calls a C function on the Supervisor stack, with the address of the instruction to go back to. */
        .macro  handler function, ahead
        sub     lr, #\ahead
        srsdb   sp!, #SUPERVISOR_MODE
        cps     #SUPERVISOR_MODE
        push    {r0-r4, ip, lr}
        ldr     r0, [sp, #28]
        mov     r4, sp
        bic     sp, #7
        bl      \function
        mov     sp, r4
        pop     {r0-r4, ip, lr}
        rfeia   sp!
        .endm

        .section .vectors, "ax"
        b       _start
        b       unexpected              /* Undefined instruction */
        b       unexpected              /* Supervisor call */
        b       unexpected              /* Prefetch abort */
        b       data_abort
        b       unexpected
        b       interrupt
        b       unexpected              /* FIQ */

        .text
        .globl  _start
_start:
        ldr     sp, =stack_top
        mov     r0, #CPACR_FPU
        mcr     p15, 0, r0, c1, c0, 2
        isb
        mov     r0, #FPEXC_EN
        vmsr    fpexc, r0
        bl      kernel_main

data_abort:
        handler handle_data_abort, 8
interrupt:
        handler handle_interrupt, 4
unexpected:
        handler handle_unexpected, 4

        .bss
        .balign 8
        .space  16384
stack_top:
