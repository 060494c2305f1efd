/* Uses a wide range of system calls, and prints only what must be the same on every Linux. */
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define SHOW(expression) \
  do { \
    errno = 0; \
    long long value = (expression); \
    printf("%s = %lld %s\n", #expression, value, value < 0 ? strerror(errno) : ""); \
  } while (0)

static void files(void) {
  char folder[] = "/tmp/calls-XXXXXX", text[32] = "";
  struct stat status;
  struct dirent **names;
  SHOW(chdir(mkdtemp(folder)));
  int fd = open("a", O_RDWR | O_CREAT | O_EXCL, 0640);
  struct iovec parts[] = {{"one ", 4}, {"two", 3}};
  SHOW(writev(fd, parts, 2));
  SHOW(pwrite(fd, "T", 1, 4));
  SHOW(lseek(fd, -5, SEEK_END));
  SHOW(read(fd, text, sizeof text));
  puts(text);
  SHOW(open("a", O_CREAT | O_EXCL, 0600));
  SHOW(open("a/b", O_RDONLY));
  SHOW(open("a", O_DIRECTORY));
  SHOW(ftruncate(fd, 8192));
  SHOW(symlink("a", "l") + link("a", "h") + mkdir("d", 0700) + rename("h", "d/h"));
  SHOW(open("l", O_NOFOLLOW));
  SHOW(readlink("l", text, sizeof text));
  SHOW(utimensat(AT_FDCWD, "a", (struct timespec[]){{5, 0}, {86400, 0}}, 0));
  SHOW(stat("d/../l", &status));
  printf("%o %ld %ld %ld\n", status.st_mode, (long)status.st_nlink, (long)status.st_size, (long)status.st_mtime);
  for (int count = scandir(".", &names, 0, alphasort), i = 0; i < count; i++) puts(names[i]->d_name);
  char *shared = mmap(0, 8192, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  shared[4096] = 'x';
  SHOW(munmap(shared, 8192) + pread(fd, text, 1, 4096) + text[0]);
  SHOW(rmdir("d"));
  SHOW(unlink("d/h") + rmdir("d") + unlink("l") + unlink("a") + chdir("/") + rmdir(folder));
  SHOW(write(fd, (void *)(long)fd, 1));
  SHOW(close(fd) + close(fd));
  SHOW(read(open("/dev/urandom", O_RDONLY), text, 9));
}

static void memory(void) {
  char *block = mmap(0, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  block[70000] = 7;
  block = mremap(block, 1 << 20, 1 << 24, MREMAP_MAYMOVE);
  SHOW(block[70000] + block[1 << 23]);
  SHOW(munmap(block, 1 << 24));
}

static volatile int caught;
static sigjmp_buf escape;
static char *guarded;

static void count(int signal) { caught += lround(sqrt(signal * 0.0 + 1.5)); }
static void leave(int signal) { siglongjmp(escape, signal); }
static void mend(int signal, siginfo_t *info, void *context) {
  caught = (char *)info->si_addr - guarded;
  mprotect(guarded, 4096, PROT_READ | PROT_WRITE);
}

static int descend(volatile int depth) { return depth < 0 ? 0 : descend(depth + 1) + depth; }

static void signals(void) {
  sigset_t set, none;
  sigemptyset(&none);
  sigemptyset(&set);
  sigaddset(&set, SIGUSR1);
  signal(SIGUSR1, count);
  sigprocmask(SIG_BLOCK, &set, 0);
  SHOW(raise(SIGUSR1) + caught);
  SHOW(sigsuspend(&none));
  SHOW(raise(SIGUSR1) + caught);
  SHOW(sigwaitinfo(&set, 0) == SIGUSR1);

  guarded = mmap(0, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = mend, .sa_flags = SA_SIGINFO}, 0);
  ((volatile char *)guarded)[12] = 30;
  SHOW(caught + guarded[12]);

  sigaltstack(&(stack_t){.ss_sp = malloc(65536), .ss_size = 65536}, 0);
  sigaction(SIGSEGV, &(struct sigaction){.sa_handler = leave, .sa_flags = SA_ONSTACK}, 0);
  if (sigsetjmp(escape, 1)) puts("overflowed");
  else descend(0);

  signal(SIGALRM, count);
  caught = 0;
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, 0);
  double sum = 0;
  long rounds = 0;
  for (; caught < 5; rounds++) sum += 0.5;
  SHOW(sum * 2 == rounds);
  SHOW(nanosleep(&(struct timespec){5, 0}, 0));
  setitimer(ITIMER_REAL, &(struct itimerval){0}, 0);
}

static void processes(void) {
  static char large[200000];
  int ends[2], status, own = 1, total = 0;
  int *shared = mmap(0, 4, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  SHOW(pipe(ends));
  SHOW(poll(&(struct pollfd){ends[0], POLLIN}, 1, 1));
  fflush(stdout);
  if (fork() == 0) {
    *shared = ++*(volatile int *)&own;
    _exit(write(ends[1], large, sizeof large) / 10000);
  }
  fd_set readers;
  FD_ZERO(&readers);
  FD_SET(ends[0], &readers);
  SHOW(close(ends[1]) + select(ends[0] + 1, &readers, 0, 0, 0) + FD_ISSET(ends[0], &readers));
  for (int got; (got = read(ends[0], large, 5000)) > 0;) total += got;
  wait(&status);
  printf("%d %d %d %d\n", total, WEXITSTATUS(status), own, *shared);

  pid_t child = fork();
  while (child == 0) pause();
  SHOW(kill(child, SIGTERM) + (waitpid(child, &status, 0) == child) + WTERMSIG(status));
  SHOW(wait(0));
  SHOW(execl("/tmp/absent", "absent", NULL));
  SHOW(pipe(ends) + close(ends[0]) + !!signal(SIGPIPE, SIG_IGN) + write(ends[1], "x", 1));
}

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t start;
static __thread long mine;
static long locked, atomic;

static void *work(void *share) {
  pthread_barrier_wait(&start);
  for (int i = 0; i < 20000; i++) {
    pthread_mutex_lock(&lock);
    locked++;
    pthread_mutex_unlock(&lock);
    __sync_fetch_and_add(&atomic, 1);
    mine += (long)share;
  }
  return (void *)mine;
}

static void threads(void) {
  pthread_t workers[3];
  void *result;
  pthread_barrier_init(&start, 0, 3);
  for (long i = 0; i < 3; i++) pthread_create(&workers[i], 0, work, (void *)i);
  for (int i = 0; i < 3; i++) SHOW(pthread_join(workers[i], &result) ? -1 : (long)result);
  SHOW(locked + atomic);
#ifdef __GLIBC__ /* musl probes for the stack with mremap, which never ends under a 32-bit QEMU. */
  pthread_attr_t own;
  size_t size;
  SHOW(pthread_getattr_np(pthread_self(), &own) ?: pthread_attr_getstack(&own, &result, &size));
  SHOW((size_t)((char *)&own - (char *)result) < size);
#endif
}

static void events(void) {
  int ends[2], one = 1, counter = eventfd(2, EFD_NONBLOCK), waiter = epoll_create1(EPOLL_CLOEXEC);
  struct epoll_event seen[2] = {0};
  eventfd_t value;
  char text[8];
  SHOW(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
  SHOW(epoll_ctl(waiter, EPOLL_CTL_ADD, counter, &(struct epoll_event){EPOLLIN, {.u64 = 1LL << 60 | 1}}));
  SHOW(epoll_ctl(waiter, EPOLL_CTL_ADD, counter, seen));
  SHOW(epoll_ctl(waiter, EPOLL_CTL_ADD, ends[0], &(struct epoll_event){EPOLLIN | EPOLLET, {.u64 = 7}}));
  SHOW(eventfd_write(counter, 3) + send(ends[1], "abc", 3, 0) + epoll_wait(waiter, seen, 2, -1));
  SHOW(seen[0].data.u64 + seen[1].data.u64 + seen[1].events);
  SHOW(epoll_wait(waiter, seen, 2, 0));
  SHOW(eventfd_read(counter, &value) ?: value);
  SHOW(eventfd_read(counter, &value));
  SHOW(epoll_wait(waiter, seen, 2, 1));
  SHOW(recv(ends[0], text, sizeof text, 0));
  SHOW(recv(ends[0], text, sizeof text, MSG_DONTWAIT));
  SHOW(write(ends[1], "d", 1) + epoll_wait(waiter, seen, 2, -1));
  SHOW(shutdown(ends[0], SHUT_WR) + read(ends[1], text, 1));
  SHOW(send(ends[0], "e", 1, MSG_NOSIGNAL));
  SHOW(write(ends[1], "f", 1) + close(ends[0]) + epoll_wait(waiter, seen, 2, 0));
  SHOW(pipe(ends) + ioctl(ends[0], FIONBIO, &one) + read(ends[0], text, 1));
  SHOW(ioctl(ends[0], FIOCLEX) ?: fcntl(ends[0], F_GETFD));
}

static void timers(void) {
  timer_t timer;
  sigset_t set;
  struct itimerspec left;
  sigemptyset(&set);
  sigaddset(&set, SIGUSR2);
  sigprocmask(SIG_BLOCK, &set, 0);
  SHOW(timer_create(CLOCK_MONOTONIC, &(struct sigevent){.sigev_signo = SIGUSR2}, &timer));
  SHOW(timer_settime(timer, 0, &(struct itimerspec){{7, 0}, {0, 1000000}}, 0));
  SHOW(sigwaitinfo(&set, 0) == SIGUSR2);
  SHOW(timer_gettime(timer, &left) ?: left.it_interval.tv_sec + (left.it_value.tv_sec > 0));
  SHOW(timer_delete(timer));
}

int main(int argc, char **argv) {
  char line[32];
  printf("%s %s", argv[1], fgets(line, sizeof line, stdin));
  files();
  memory();
  signals();
  processes();
  threads();
  events();
  timers();
  return 42;
}
