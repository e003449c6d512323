/* The oracles take their arguments, and give their answers, in hex. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* With room for what SRTP appends. */
typedef struct { unsigned char at[4096]; unsigned int length; } Octets;

static Octets from_hex(const char *hex) {
  Octets octets = { .length = strlen(hex) / 2 };
  if (octets.length > sizeof octets.at / 2) abort();
  for (unsigned int i = 0; i < octets.length; i++) sscanf(hex + 2 * i, "%2hhx", octets.at + i);
  return octets;
}

static void print_hex(const unsigned char *at, unsigned int length) {
  for (unsigned int i = 0; i < length; i++) printf("%02x", at[i]);
  puts("");
}

#define MUST(call) do { int status = (call); if (status) { fprintf(stderr, "%s: %d\n", #call, status); exit(1); } } while (0)
