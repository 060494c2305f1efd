# Makes a folder in another, and writes a byte. For MIPS Linux, with no C library.
        .data
outer:  .asciiz "/tmp/a"
inner:  .asciiz "/tmp/a/b"
        .text
        .globl __start
__start:
        la $a0, outer
        li $a1, 0700
        li $v0, 4039    # mkdir
        syscall
        la $a0, inner
        li $a1, 0700
        li $v0, 4039
        syscall
        li $a0, 1
        la $a1, outer
        li $a2, 1
        li $v0, 4004    # write
        syscall
        move $a0, $v0
        li $v0, 4001    # exit
        syscall
