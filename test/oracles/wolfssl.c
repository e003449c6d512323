/*
 * wolfSSL's SAKKE and ECCSI:
 *   encapsulate ID Z SSV            prints R and H
 *   decapsulate ID Z RSK DATA       prints the SSV
 *   sign ID KPAK SSK PVT MESSAGE    prints the signature
 *   verify ID KPAK SIGNATURE MESSAGE    prints 01 or 00
 */
#include <wolfssl/options.h>
#include <wolfssl/wolfcrypt/eccsi.h>
#include <wolfssl/wolfcrypt/sakke.h>
#include "hex.h"

#define HASH WC_HASH_TYPE_SHA256
enum { R_OCTETS = 257, SSV_OCTETS = 16 };

static void sakke(int encapsulates, Octets *in) {
  static SakkeKey key;
  MUST(wc_InitSakkeKey_ex(&key, 128, ECC_SAKKE_1, NULL, INVALID_DEVID));
  MUST(wc_ImportSakkePublicKey(&key, in[1].at, in[1].length, 0));
  MUST(wc_SetSakkeIdentity(&key, in[0].at, in[0].length));
  if (encapsulates) {
    byte data[R_OCTETS + SSV_OCTETS];
    word16 length = R_OCTETS;
    memcpy(data + R_OCTETS, in[2].at, SSV_OCTETS);
    MUST(wc_MakeSakkeEncapsulatedSSV(&key, HASH, data + R_OCTETS, SSV_OCTETS, data, &length));
    print_hex(data, sizeof data);
    return;
  }
  ecc_point *rsk = wc_ecc_new_point();
  MUST(wc_DecodeSakkeRsk(&key, in[2].at, in[2].length, rsk));
  MUST(wc_SetSakkeRsk(&key, rsk, NULL, 0));
  MUST(wc_DeriveSakkeSSV(&key, HASH, in[3].at + R_OCTETS, SSV_OCTETS, in[3].at, R_OCTETS));
  print_hex(in[3].at + R_OCTETS, SSV_OCTETS);
}

static void eccsi(int signs, Octets *in) {
  static EccsiKey key;
  static mp_int ssk;
  ecc_point *pvt = wc_ecc_new_point();
  byte hash[WC_MAX_DIGEST_SIZE], hash_length = sizeof hash;
  MUST(wc_InitEccsiKey(&key, NULL, INVALID_DEVID));
  MUST(wc_ImportEccsiPublicKey(&key, in[1].at, in[1].length, 0));
  if (signs) MUST(wc_DecodeEccsiPvt(&key, in[3].at, in[3].length, pvt));
  else MUST(wc_DecodeEccsiPvtFromSig(&key, in[2].at, in[2].length, pvt));
  MUST(wc_HashEccsiId(&key, HASH, in[0].at, in[0].length, pvt, hash, &hash_length));
  MUST(wc_SetEccsiHash(&key, hash, hash_length));
  if (!signs) {
    int verified = 0;
    MUST(wc_VerifyEccsiHash(&key, HASH, in[3].at, in[3].length, in[2].at, in[2].length, &verified));
    puts(verified ? "01" : "00");
    return;
  }
  WC_RNG random;
  byte signature[129];
  word32 length = sizeof signature;
  MUST(wc_InitRng(&random));
  MUST(mp_init(&ssk));
  MUST(wc_DecodeEccsiSsk(&key, in[2].at, in[2].length, &ssk));
  MUST(wc_SetEccsiPair(&key, &ssk, pvt));
  MUST(wc_SignEccsiHash(&key, &random, HASH, in[4].at, in[4].length, signature, &length));
  print_hex(signature, length);
}

int main(int count, char **words) {
  static Octets in[5];
  for (int i = 2; i < count && i < 7; i++) in[i - 2] = from_hex(words[i]);
  if (strstr(words[1], "capsulate")) sakke(!strcmp(words[1], "encapsulate"), in);
  else eccsi(!strcmp(words[1], "sign"), in);
}
