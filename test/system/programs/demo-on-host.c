/* A port of the demo's ray tracer to the host. It writes the picture to standard output. */
#include <stdio.h>
#include <sys/mman.h>

#include "../../../demo/scene.c"

void screen_put_row(int y, const Pixel row[SCREEN_WIDTH]) {
  fwrite(row, sizeof(Pixel), SCREEN_WIDTH, stdout);
}

int main(void) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE;
  if (mmap(CANVAS, PAGED_PAGES * PAGE_SIZE, PROT_READ | PROT_WRITE, flags, -1, 0) == MAP_FAILED) return 1;
  draw_scene(0);
}
