# Prints something for each rule that revision 2 changed. The recordings in stored/ are of this, under revision 1.
	.data
text:	.asciiz "a\\b\r\q\x41 "
moved:	.space 0
	.word 010
reals:	.float 2.75, 2.5, 3.0e9, 2147483648.0
	.align 3
	.word 0
tie:	.word 0, 0x3e400000
line:	.space 8
	.text
main:	la $a0, text
	li $v0, 4
	syscall
	la $a0, moved
	jal show
	lw $a0, reals-4
	jal show

	l.s $f2, reals
	cvt.w.s $f0, $f2
	mfc1 $a0, $f0
	jal show
	l.s $f2, reals+4
	round.w.s $f0, $f2
	mfc1 $a0, $f0
	jal show
	l.s $f2, reals+8
	trunc.w.s $f0, $f2
	mfc1 $a0, $f0
	jal show
	neg.s $f2, $f2
	sqrt.s $f0, $f2
	c.lt.s $f0, $f0
	mfc1 $a0, $f0
	jal show
	l.s $f12, reals+12
	li $v0, 2
	syscall
	l.d $f12, tie
	li $v0, 3
	syscall

	li $t0, 7
	div $t0, $0
	mflo $a0
	jal show
	li $a0, 7
	sc $a0, line
	jal show
	li $t0, 0x80000000
	abs $a0, $t0
	jal show
	bnel $0, $0, main
	li $a0, 1
	jal show
	bltzal $0, main
	move $a0, $ra
	jal show
	li $a0, 0
	li $v0, 16
	syscall
	move $a0, $v0
	jal show

	li $v0, 5
	syscall
	move $a0, $v0
	jal show
	li $v0, 12
	syscall
	move $a0, $v0
	jal show
	la $a0, line
	li $a1, 8
	li $v0, 8
	syscall
	li $v0, 4
	syscall
	li $v0, 10
	syscall

show:	li $v0, 1
	syscall
	li $a0, ' '
	li $v0, 11
	syscall
	jr $ra
