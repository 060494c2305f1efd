/* Plays the trick with folders that its first argument names, on the folder that its second does. */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void list_after_swap(const char *outside) {
  mkdir("/tmp/own", 0700);
  DIR *folder = opendir("/tmp/own");
  rmdir("/tmp/own");
  symlink(outside, "/tmp/own");
  for (struct dirent *entry; (entry = readdir(folder));) puts(entry->d_name);
}

static void nest(void) {
  int depth = 0;
  for (chdir("/tmp"); mkdir("dddddddd", 0700) == 0 && chdir("dddddddd") == 0 && depth < 600;) depth++;
  printf("%s\n", depth > 400 ? "deep" : "shallow");
  /* Renaming goes deeper than any path can. */
  chdir("/tmp");
  for (int i = 0; i < 600; i++) {
    mkdir("above", 0700);
    rename("dddddddd", "above/dddddddd");
    rename("above", "dddddddd");
  }
}

/* A folder that a path has led through is seen to move, go and change. */
static void revisit(void) {
  struct stat status;
  mkdir("/tmp/a", 0700);
  mkdir("/tmp/a/b", 0700);
  chmod("/tmp/a", 0750);
  stat("/tmp/a/b/..", &status);
  printf("%o", status.st_mode & 0777);
  rename("/tmp/a", "/tmp/c");
  symlink("c", "/tmp/a");
  printf(" %d", stat("/tmp/a/b/.", &status));
  rmdir("/tmp/c/b");
  close(creat("/tmp/c/b", 0600));
  printf(" %d", stat("/tmp/c/b/..", &status));
  printf(" %d\n", stat("/tmp/c/b", &status) == 0 && S_ISREG(status.st_mode));
}

int main(int argc, char **argv) {
  if (strcmp(argv[1], "swap") == 0) list_after_swap(argv[2]);
  if (strcmp(argv[1], "nest") == 0) nest();
  if (strcmp(argv[1], "revisit") == 0) revisit();
  return 0;
}
