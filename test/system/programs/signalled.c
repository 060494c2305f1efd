/* Signals, threads and system calls for gdb. The first argument chooses which. */
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

volatile int last, count, spins[2], stop;
int ends[2];

void handler(int signal) {
  last = signal;
  count++;
}

void mark(void) {}
int twice(int n) { return 2 * n; }

int signals(void) {
  signal(SIGUSR1, handler);
  signal(SIGUSR2, handler);
  signal(SIGPIPE, SIG_IGN);
  for (int i = 0; i < 5; i++) {
    raise(SIGUSR1);
    mark();
  }
  raise(SIGPIPE);
  mark();
  return count;
}

void *spin(void *which) {
  long index = (long)which;
  while (!stop) spins[index]++;
  return 0;
}

void *await(void *unused) {
  char byte = 0;
  spins[1] = 1;
  return (void *)(read(ends[0], &byte, 1) + (long)byte);
}

int threads(void) {
  pthread_t spinner, reader;
  void *result;
  signal(SIGALRM, handler);
  pipe(ends);
  pthread_create(&spinner, 0, spin, 0);
  pthread_create(&reader, 0, await, 0);
  while (!spins[0] || !spins[1]) {}
  usleep(50000);
  mark();
  for (volatile int i = 0; i < 1000000; i++) {}
  mark();
  stop = 1;
  write(ends[1], "\4", 1);
  pthread_join(spinner, 0);
  pthread_join(reader, &result);
  return (long)result;
}

int *volatile pointer;
int main(int argc, char **argv) {
  if (strcmp(argv[1], "signals") == 0) return signals();
  if (strcmp(argv[1], "threads") == 0) return threads();
  if (strcmp(argv[1], "calls") == 0) return close(77) + getppid() * 0 + 4;
  return *pointer;
}
