/* Prints what a program can see of the DECstation's PROM and devices. It must print the same under GXemul. */
#define WORD(address) (*(volatile unsigned *)(0xa0000000 + (address)))
#define CALL(offset, ...) ((int (*)())vector[(offset) / 4])(__VA_ARGS__)
#define PRINTF(...) CALL(0x30, __VA_ARGS__)
#define ASC(number) WORD(0x1f400000 + 4 * (number))

static void **vector;
static unsigned buffer[4096];

static unsigned await_scsi(void) {
  while (!(ASC(4) & 0x80)) continue;
  return ASC(5) & 0xff;
}

/* Runs a command of 6 bytes, whose data comes by DMA to the start of the module's buffer. */
static void scsi(int target, const char *command, int length) {
  ASC(3) = 0x01, ASC(4) = target, ASC(2) = 0x80;
  for (int i = 0; i < 6; i++) ASC(2) = command[i];
  ASC(3) = 0x42;
  unsigned selected = await_scsi();
  PRINTF("target %d: %x\n", target, selected);
  if (selected & 0x20) return;
  WORD(0x1f440000) = 0;
  ASC(0) = length & 0xff, ASC(1) = length >> 8, ASC(3) = 0x90;
  await_scsi();
  ASC(3) = 0x01, ASC(3) = 0x11;
  await_scsi();
  PRINTF("status %x, data %x\n", ASC(2) & 0xff, length < 512 ? WORD(0x1f480000) & 0xff : WORD(0x1f480000 + length - 4));
  ASC(3) = 0x12;
  await_scsi();
}

void _start(int count, char **arguments, unsigned magic, void **callbacks) {
  vector = callbacks;
  for (int i = 0; i < count; i++) PRINTF("argument %s\n", arguments[i]);
  PRINTF("magic %x, system %x, %c\n", magic, CALL(0x80), '!');
  PRINTF("console %s, id %s\n", CALL(0x64, "osconsole"), CALL(0x64, "scsiid0"));
  PRINTF("strings %d %d\n", CALL(0x14, "four"), CALL(0x0c, "same", "same"));
  CALL(0x84, buffer);
  PRINTF("pages of %d: %x %x\n", buffer[0], buffer[256], buffer[257]);
  PRINTF("read %d: ", CALL(0x58, 9, buffer, 1024));
  PRINTF("%x\n", buffer[255]);
  for (int i = 0; i < 8; i++) PRINTF("%c", WORD(0x1f4c0440 + 4 * i) & 0xff);
  for (int i = 0; i < 8; i++) PRINTF("%c", WORD(0x1fbc0440 + 4 * i) & 0xff);
  PRINTF("\nyear %d\n", WORD(0x1fe80000 + 4 * 9) & 0xff);

  scsi(0, "\x08\0\0\x0a\x02", 1024);
  scsi(1, "\x12\0\0\0\x24", 36);
  scsi(4, "\x12\0\0\0\x24", 36);
  scsi(5, "\x12\0\0\0\x24", 36);
  PRINTF("done\n");
  CALL(0xac, 'h');
}
