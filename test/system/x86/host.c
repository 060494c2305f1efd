/*
 * Runs trials on the host's own CPU. Each comes on standard input, and goes to standard output as the first
 * exception left it. A signal's context is the way both in and out, since it holds every register.
 */
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

/* As in test/support/x86-trials.ts. */
enum { CODE = 0x200000, DATA = 0x300000, PAGE = 4096, WINDOW = 1024, CODE_BYTES = 1024 };

static struct {
  uint64_t gpr[16], rip;
  uint32_t flags, vector;
  uint8_t fxsave[416], memory[WINDOW];
} state;

static const int order[16] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
                              REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};
static uint8_t *const window = (uint8_t *)DATA + PAGE - WINDOW / 2;
static int started;

static void next_trial(int signal, siginfo_t *info, void *context) {
  mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
  if (started++) {
    for (int i = 0; i < 16; i++) state.gpr[i] = machine->gregs[order[i]];
    state.rip = machine->gregs[REG_RIP];
    state.flags = machine->gregs[REG_EFL];
    state.vector = machine->gregs[REG_TRAPNO];
    memcpy(state.fxsave, machine->fpregs, sizeof state.fxsave);
    memcpy(state.memory, window, WINDOW);
    fwrite(&state, sizeof state, 1, stdout);
  }

  mprotect((void *)CODE, PAGE, PROT_READ | PROT_WRITE);
  if (fread((void *)CODE, CODE_BYTES, 1, stdin) != 1 || fread(&state, sizeof state, 1, stdin) != 1) exit(0);
  mprotect((void *)CODE, PAGE, PROT_READ | PROT_EXEC);
  memset((void *)DATA, 0, 2 * PAGE);
  memcpy(window, state.memory, WINDOW);
  for (int i = 0; i < 16; i++) machine->gregs[order[i]] = state.gpr[i];
  machine->gregs[REG_RIP] = state.rip;
  machine->gregs[REG_EFL] = state.flags;
  memcpy(machine->fpregs, state.fxsave, sizeof state.fxsave);
  /* If an XSAVE header follows, it has to say that the x87 and SSE are in use. */
  if (((uint32_t *)machine->fpregs)[116] == FP_XSTATE_MAGIC1) ((uint8_t *)machine->fpregs)[512] |= 3;
}

int main(void) {
  static uint8_t stack[1 << 18];
  const struct sigaction action = {.sa_sigaction = next_trial, .sa_flags = SA_SIGINFO | SA_ONSTACK};
  const int signals[] = {SIGILL, SIGSEGV, SIGBUS, SIGFPE, SIGTRAP};
  mmap((void *)CODE, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
  mmap((void *)DATA, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
  sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
  for (int i = 0; i < 5; i++) sigaction(signals[i], &action, NULL);
  __asm__ volatile("ud2");
}
