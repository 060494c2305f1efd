#include "kernel.h"

#define CONTROL(letter) ((letter) & 0x1f)
#define DELETE 0x7f

static bool halt_when_idle;

static unsigned parse_number(const char *text) {
  unsigned number = 0;
  for (; *text >= '0' && *text <= '9'; text++) number = 10 * number + (*text - '0');
  return number;
}

static void echo(const char *text) {
  print("%s\n", text);
}

static void uptime(const char *) {
  unsigned now = ticks;
  print("Up for %u seconds and %u timer interrupts.\n", now / TICKS_PER_SECOND, now);
}

static void sleep(const char *argument) {
  unsigned start = ticks, count = parse_number(argument);
  while (ticks - start < count) cpu_wait_for_interrupt();
  print("Slept through %u timer interrupts.\n", count);
}

static void draw(const char *argument) {
  draw_scene(parse_number(argument));
  print("Traced %ux%u pixels onto the screen. See it with -X or --screenshot, or type \"show\".\n", SCREEN_WIDTH,
        SCREEN_HEIGHT);
}

/* Each character is two pixels: an upper half block in one colour, on a background of another. */
static void show(const char *) {
  enum { SCALE = SCREEN_WIDTH / 80 };
  for (int y = SCALE / 2; y < SCREEN_HEIGHT; y += 2 * SCALE) {
    for (int x = SCALE / 2; x < SCREEN_WIDTH; x += SCALE) {
      const Pixel *upper = &CANVAS[y][x], *lower = &CANVAS[y + SCALE][x];
      print("\33[38;2;%u;%u;%um", upper->red, upper->green, upper->blue);
      print("\33[48;2;%u;%u;%um\u2580", lower->red, lower->green, lower->blue);
    }
    print("\33[0m\n");
  }
}

static void pages(const char *) {
  const uint8_t *bytes = (const uint8_t *)CANVAS;
  unsigned checksum = 0;
  for (unsigned i = 0; i < SCREEN_HEIGHT * sizeof *CANVAS; i++) checksum = 31 * checksum + bytes[i];
  print("The picture is at virtual address 0x%x, with checksum %x.\n", PAGED_START, checksum);
  print("%u pages were mapped on demand.\n", page_faults);
  cpu_describe_mmu();
}

static void autohalt(const char *) {
  halt_when_idle = true;
}

static _Noreturn void halt(const char *) {
  print("Halted.\n");
  machine_halt();
}

static void help(const char *);

static const struct Command {
  const char *name, *summary;
  void (*run)(const char *argument);
} commands[] = {
    {"draw", " [N]    Draw the scene, from N steps round it", draw},
    {"show", "        Show the picture in the terminal", show},
    {"pages", "       Tell what the MMU has done", pages},
    {"sleep", " N     Wait for N timer interrupts", sleep},
    {"uptime", "      Tell the time since the start", uptime},
    {"echo", " TEXT   Print the text", echo},
    {"help", "        List the commands", help},
    {"autohalt", "    Halt once nothing is typed for half a second", autohalt},
    {"halt", "        Stop the machine", halt},
    {0},
};

static void help(const char *) {
  for (const struct Command *command = commands; command->name; command++) {
    print("  %s%s\n", command->name, command->summary);
  }
}

static const char *skip_spaces(const char *text) {
  while (*text == ' ') text++;
  return text;
}

/* What follows the word at the start of the line, or 0 if the line starts otherwise. */
static const char *after_word(const char *line, const char *word) {
  while (*word) {
    if (*line++ != *word++) return 0;
  }
  return *line == ' ' || *line == 0 ? skip_spaces(line) : 0;
}

void shell_execute(const char *line) {
  line = skip_spaces(line);
  for (const struct Command *command = commands; command->name; command++) {
    const char *argument = after_word(line, command->name);
    if (argument) {
      command->run(argument);
      return;
    }
  }
  if (*line) print("There is no command \"%s\". Try \"help\".\n", line);
}

static char read_key(void) {
  unsigned start = ticks;
  char key;
  while (!(key = console_get())) {
    if (halt_when_idle && ticks - start > TICKS_PER_SECOND / 2) return CONTROL('D');
    cpu_wait_for_interrupt();
  }
  return key;
}

/* Returns false at the end of the input. */
static bool read_line(char *line, unsigned size) {
  static char key;
  for (unsigned length = 0;;) {
    char previous = key;
    key = read_key();
    if (key == '\n' && previous == '\r') continue;
    if (key == '\n' || key == '\r' || key == CONTROL('D')) {
      line[length] = 0;
      print("\n");
      return key != CONTROL('D') || length > 0;
    }
    if (key == DELETE || key == '\b') {
      if (length > 0) length--, print("\b \b");
    } else if ((uint8_t)key >= ' ' && length < size - 1) {
      console_put(line[length++] = key);
    }
  }
}

void shell_run(void) {
  char line[128];
  for (;;) {
    print("demo> ");
    if (!read_line(line, sizeof line)) halt("");
    shell_execute(line);
  }
}
