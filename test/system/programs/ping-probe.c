/* For the test machines. As 10.0.0.SELF, it pings 10.0.0.PEER, answers that machine's ping, and halts soon after both. */
#ifdef __mips__
#define DEVICE(address) (0xa0000000 + (address))
__asm__(".globl _start; _start: la $sp, 0x80200000; j main");
#else
#define DEVICE(address) (address)
__asm__(".globl _start; _start: mov sp, #0x200000; b main");
#endif
#define WORD(address) (*(volatile unsigned *)DEVICE(address))
#define CONSOLE ((volatile char *)DEVICE(0x10000000))
#define FRAME ((volatile unsigned char *)DEVICE(0x14000000))
#define ETHER(offset) WORD(0x14004000 + (offset))

enum { STATUS = 0, LENGTH = 0x10, COMMAND = 0x20, MAC = 0x40, RECEIVED = 1, RECEIVE = 0, SEND = 1 };
enum { ARP = 6, IP = 0, ARP_REQUEST = 1, ARP_REPLY = 2, ECHO_REPLY = 0, ECHO = 8 };

static volatile unsigned char own[6], peer[6] = {255, 255, 255, 255, 255, 255};
static unsigned at;

static void print(const char *text) {
  while (*text) *CONSOLE = *text++;
}

static unsigned tenths(void) {
  WORD(0x15000000) = 0;
  return WORD(0x15000010) * 10 + (WORD(0x15000020) >> 10) * 21 / 2048;
}

static void put(const volatile void *bytes, unsigned length) {
  for (unsigned i = 0; i < length; i++) FRAME[at++] = ((const volatile unsigned char *)bytes)[i];
}

static void begin(char type) {
  at = 0;
  put(peer, 6), put(own, 6), put("\x08", 1), put(&type, 1);
}

static void put_address(char host) {
  put("\x0a\0\0", 3), put(&host, 1);
}

static unsigned checksum(unsigned start, unsigned end) {
  unsigned sum = 0;
  for (; start < end; start += 2) sum += FRAME[start] << 8 | FRAME[start + 1];
  while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
  return sum ^ 0xffff;
}

static void set_checksum(unsigned start, unsigned end, unsigned place) {
  unsigned sum = checksum(start, end);
  FRAME[place] = sum >> 8, FRAME[place + 1] = sum;
}

static void send(void) {
  ETHER(LENGTH) = 60, ETHER(COMMAND) = SEND;
}

static void send_arp(char operation) {
  begin(ARP);
  put("\0\1\x08\0\6\4\0", 7), put(&operation, 1);
  put(own, 6), put_address(SELF), put(peer, 6), put_address(PEER);
  send();
}

static void send_icmp(char type) {
  begin(IP);
  put("\x45\0\0\x20\0\0\0\0\x40\1\0\0", 12), put_address(SELF), put_address(PEER);
  put(&type, 1), put("\0\0\0\0\1\0\1ping", 11);
  set_checksum(14, 34, 24), set_checksum(34, 46, 36);
  send();
}

int main(void) {
  unsigned found = 0, heard = 0, answered = 0, last = 0, left = 3;
  ETHER(MAC) = (unsigned)own;
  while (left > 0) {
    if (tenths() != last) {
      last = tenths();
      if (!found) send_arp(ARP_REQUEST);
      else if (!heard) send_icmp(ECHO);
      else if (answered) left--;
    }
    ETHER(COMMAND) = RECEIVE;
    if (!(ETHER(STATUS) & RECEIVED)) continue;
    if (FRAME[13] == ARP && FRAME[31] == PEER && FRAME[41] == SELF) {
      for (int i = 0; i < 6; i++) peer[i] = FRAME[22 + i];
      found = 1;
      if (FRAME[21] == ARP_REQUEST) send_arp(ARP_REPLY);
    } else if (FRAME[13] == IP && FRAME[29] == PEER && FRAME[33] == SELF && !checksum(14, 34) && !checksum(34, 46)) {
      if (FRAME[34] == ECHO) send_icmp(ECHO_REPLY), answered = 1;
      else if (!heard++) print("reply from 10.0.0."), *CONSOLE = '0' + PEER, print("\n");
    }
  }
  CONSOLE[0x10] = 0;
  for (;;) {}
}
