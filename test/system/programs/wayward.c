/* A Linux program that depends on the host at every turn, and overruns a table. Tests refer to lines by comments. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

struct {
  volatile int table[4];
  volatile int guard;
} data = {{0}, 1234};

void fill(int count) {
  for (int i = 0; i <= count; i++)
    data.table[i] = 100 + i; /* store */
}

/* The child writes more than a pipe holds, so each of the two has to wait for the other. */
int from_child(void) {
  static char block[200000];
  int ends[2], sum = 0;
  pipe(ends);
  if (fork() == 0) {
    usleep(5000);
    for (int i = 0; i < sizeof block; i++) block[i] = i % 101;
    write(ends[1], block, sizeof block);
    _exit(0);
  }
  close(ends[1]);
  for (int n; (n = read(ends[0], block, 9000)) > 0;)
    while (n--) sum += block[n];
  wait(NULL);
  return sum;
}

void check(int sum) {
  printf("sum %d\n", sum);
}

int main(int argc, char **argv) {
  unsigned chance;
  struct timespec now;
  char word[32] = "";
  int file = argc > 1 ? open(argv[1], O_RDWR | O_CREAT, 0644) : -1;
  setbuf(stdout, NULL);
  getrandom(&chance, sizeof chance, 0);
  clock_gettime(CLOCK_REALTIME, &now);
  printf("chance %u at %ld\n", chance, now.tv_nsec);
  write(file, "before ", 7);
  fill(4); /* call */
  check(from_child());
  scanf("%31s", word);
  printf("read %s, chance %u\n", word, chance);
  write(file, "after", 5);
  return strcmp(word, "crash") == 0 ? *(volatile int *)4 : 7;
}
