# Counts the primes below 300,000 by trial division, with a call for each candidate.
main:   li $s0, 2
        li $s1, 0
next:   move $a0, $s0
        jal is_prime
        addu $s1, $s1, $v0
        addiu $s0, $s0, 1
        blt $s0, 300000, next
        move $a0, $s1
        li $v0, 1
        syscall
        li $v0, 10
        syscall

is_prime:
        li $t0, 2
try:    sw $t0, -4($sp)
        mul $t1, $t0, $t0
        sgt $v0, $t1, $a0
        bnez $v0, done
        rem $t1, $a0, $t0
        beqz $t1, done
        lw $t0, -4($sp)
        addiu $t0, $t0, 1
        b try
done:   jr $ra
