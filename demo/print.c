#include <stdarg.h>

#include "port.h"

static void print_character(char character) {
  if (character == '\n') console_put('\r');
  console_put(character);
}

static void print_number(unsigned number, unsigned base) {
  if (number >= base) print_number(number / base, base);
  print_character("0123456789abcdef"[number % base]);
}

void print(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  for (; *format; format++) {
    if (*format != '%') {
      print_character(*format);
    } else if (*++format == 's') {
      for (const char *text = va_arg(arguments, const char *); *text; text++) print_character(*text);
    } else {
      print_number(va_arg(arguments, unsigned), *format == 'x' ? 16 : 10);
    }
  }
  va_end(arguments);
}
