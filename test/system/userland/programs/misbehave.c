/* Does the one wrong thing that its first argument names. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

int *volatile pointer;
volatile int zero;

int inner(void) { return pointer[1]; }
int outer(void) { return inner() + 1; }
int recurse(int depth) { return zero ? 0 : recurse(depth + 1) + 1; }
int divide(int dividend) { return dividend / zero; }

int main(int argc, char **argv) {
  static char block[65536];
#define IS(name) (strcmp(argv[1], name) == 0)
  if (IS("null")) return outer();
  if (IS("recurse")) return recurse(0);
  if (IS("divide")) return divide(argc);
  if (IS("misalign")) return __sync_fetch_and_add(pointer = (int *)((long)&argc + 1), 1);
  if (IS("constant")) *(pointer = (int *)"text") = 0;
  if (IS("abort")) abort();
  if (IS("pause")) pause();
  if (IS("socket")) return socket(AF_INET, SOCK_STREAM, 0) < 0;
  while (IS("spin")) zero = 0;
  while (IS("print")) puts("again");
  while (IS("fork")) fork();
  while (IS("hog")) memset(pointer = malloc(1 << 20), 1, 1 << 20);
  for (int fd = IS("fill") ? creat("/tmp/full", 0600) : -1; fd >= 0 && write(fd, block, sizeof block) > 0;) {}
  return 0;
}
