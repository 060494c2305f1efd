# A Multiboot kernel that runs trials in ring 3 of protected mode, and saves each one's state at its first exception.
# A record is CODE_BYTES of code and then a state. The test defines the capitalised symbols.
        .intel_syntax noprefix
        .code32
        .set FLAGS, 136
        .set HAS_ERROR_CODE, 0x27d00

start:  .long 0x1badb002, 0x10000, -0x1badb002 - 0x10000, start, start, 0, 0, entry
done:   .long 0

entry:  lgdt [gdtr]
        ljmp 0x08, offset 1f
1:      mov ax, 0x10
        mov ss, ax
        mov ds, ax
        mov esp, offset stack
        mov eax, offset tss
        mov [gdt + 0x1a], ax
        mov ax, 0x18
        ltr ax
        mov edi, offset idt
        mov eax, offset stubs
2:      mov [edi], ax
        mov dword ptr [edi + 2], 0x8e000008
        mov word ptr [edi + 6], LOAD >> 16
        add eax, 16
        add edi, 8
        cmp edi, offset idt + 32 * 8
        jb 2b
        lidt [idtr]
        mov al, 0xff
        out 0x21, al

next:   mov ax, 0x10
        mov es, ax
        mov ebx, [record]
        cmp ebx, RECORDS_END
        jae finish
        # Code that has not changed is not copied again, so that it gets hot.
        mov esi, ebx
        mov edi, CODE
        mov ecx, CODE_BYTES / 4
        repe cmpsd
        je 1f
        mov esi, ebx
        mov edi, CODE
        mov ecx, CODE_BYTES / 4
        rep movsd
1:      add ebx, CODE_BYTES
        mov edi, DATA
        mov ecx, 2048
        xor eax, eax
        rep stosd
        lea esi, [ebx + MEMORY_AT]
        mov edi, WINDOW
        mov ecx, WINDOW_BYTES / 4
        rep movsd
        push USER_DATA
        push [ebx + 8 * 4]
        push [ebx + FLAGS]
        push USER_CODE
        push USER_IP
        .irp n, 0, 1, 2, 3, 4, 5, 6, 7
        push [ebx + 8 * \n]
        .endr
        mov ax, USER_DATA
        mov ds, ax
        mov es, ax
        popad
        iretd

        .balign 16
stubs:  .set vector, 0
        .rept 32
        .if !((HAS_ERROR_CODE >> vector) & 1)
        push 0
        .endif
        push vector
        jmp save
        .balign 16
        .set vector, vector + 1
        .endr

save:   pushad
        cld
        mov ax, 0x10
        mov ds, ax
        mov es, ax
        mov ebx, [record]
        add ebx, CODE_BYTES
        .irp n, 7, 6, 5, 4, 3, 2, 1, 0
        pop [ebx + 8 * \n]
        .endr
        pop [ebx + FLAGS + 4]
        pop eax
        pop [ebx + 8 * 16]
        pop eax
        pop [ebx + FLAGS]
        pop [ebx + 8 * 4]
        pop eax
        mov esi, WINDOW
        lea edi, [ebx + MEMORY_AT]
        mov ecx, WINDOW_BYTES / 4
        rep movsd
        mov [record], edi
        jmp next

finish: inc dword ptr [done]
        # The keyboard controller resets the machine, which ends QEMU.
        mov al, 0xfe
        out 0x64, al
        jmp .

        .balign 4096
record: .long RECORDS
gdtr:   .word 8 * 8 - 1
        .long gdt
idtr:   .word 32 * 8 - 1
        .long idt
        .balign 8
gdt:    .quad 0, 0x00cf9a000000ffff, 0x00cf92000000ffff, 0x0000890000000067 | ((LOAD >> 16) << 32)
        .quad 0x00cffa000000ffff, 0x00cff2000000ffff
        .quad 0x0000fa000000ffff | (CODE << 16), 0x0000f2000000ffff | (DATA << 16)
tss:    .long 0, stack, 0x10
        .space 0x5c
idt:    .space 32 * 8
        .space 256
stack:
