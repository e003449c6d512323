/*
 * libsrtp with AEAD_AES_128_GCM and an MKI. Prints each packet as it comes out:
 *   protect-rtp|protect-rtcp|open-rtp|open-rtcp KEY_AND_SALT MKI PACKET...
 */
#include <srtp2/srtp.h>
#include "hex.h"

int main(int count, char **words) {
  int opens = strstr(words[1], "open") != NULL, is_rtcp = strstr(words[1], "rtcp") != NULL;
  Octets key = from_hex(words[2]), mki = from_hex(words[3]);
  srtp_master_key_t master = { .key = key.at, .mki_id = mki.at, .mki_size = mki.length }, *masters[] = { &master };
  srtp_policy_t policy = { .ssrc.type = opens ? ssrc_any_inbound : ssrc_any_outbound, .keys = masters, .num_master_keys = 1 };
  srtp_t session;
  MUST(srtp_init());
  srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtp);
  srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtcp);
  MUST(srtp_create(&session, &policy));
  for (int i = 4; i < count; i++) {
    Octets packet = from_hex(words[i]);
    int length = packet.length;
    if (opens) MUST((is_rtcp ? srtp_unprotect_rtcp_mki : srtp_unprotect_mki)(session, packet.at, &length, 1));
    else MUST((is_rtcp ? srtp_protect_rtcp_mki : srtp_protect_mki)(session, packet.at, &length, 1, 0));
    print_hex(packet.at, length);
  }
}
