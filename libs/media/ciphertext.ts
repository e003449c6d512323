/** Tells SRTP and SRTCP from clear packets without a key, by their shape. */

import { FIRST_ROLLOVERS, GROUP_MKI_OCTETS, ROLLOVER_OCTETS } from './group-srtp.js';
import { decodePayload, PAYLOAD_MODES } from './payload.js';
import { decodeRtp, RTP_HEADER_OCTETS } from './rtp.js';
import { ENCRYPTED, RTCP_HEADER_OCTETS, RTCP_TRAILER_OCTETS, TAG_OCTETS } from './srtp-cipher.js';

/** A key's ID begins with four zero bits. */
const KEY_IDS = 2 ** 28;
/** No MKI, the GMK-ID alone, or that and the GUK-ID. */
const MKI_LENGTHS = [0, 4, GROUP_MKI_OCTETS];
/** A tag is random, so it has this many zero octets once in 250 million. Made-up or silent speech often has. */
const UNLIKELY_ZEROS = 5;
/** Ciphertext passes for AMR-WB more than this many times in a row once in 24 million. */
const LUCKY_READINGS = 4;

/** Watches the packets of one call. */
export class CiphertextDetector {
  /** The latest source that was found to be of each kind. */
  #encrypted: number | undefined;
  #clear: number | undefined;
  /** How many more packets of the encrypted source may read as speech before it is believed. */
  #doubts = 0;
  #last = { ssrc: -1, tail: 0 };

  /** The header is in the clear, and its length leaves out the tag, the index and the MKI. */
  isEncryptedRtcp(packet: Buffer): boolean {
    if (packet.length < RTCP_HEADER_OCTETS || packet.readUInt8(0) >> 6 !== 2) return false;
    const trailerAt = (packet.readUInt16BE(2) + 1) * 4 + TAG_OCTETS;
    const isEncrypted =
      MKI_LENGTHS.includes(packet.length - trailerAt - RTCP_TRAILER_OCTETS) &&
      packet.readUInt32BE(trailerAt) >= ENCRYPTED &&
      packet.toString('latin1', 8, 12) !== 'MCPT';
    if (isEncrypted) this.#encrypted = packet.readUInt32BE(4);
    return isEncrypted;
  }

  /** Reading it is no test: about one SRTP packet in thirty passes for AMR-WB. */
  isEncryptedRtp(packet: Buffer): boolean {
    if (packet.length < RTP_HEADER_OCTETS || packet.readUInt8(0) >> 6 !== 2) return false;
    const [ssrc, tail] = [packet.readUInt32BE(8), packet.readUInt32BE(packet.length - 4)];
    const isFirst = ssrc !== this.#last.ssrc;
    // Whatever the layout, an MKI or a rollover counter is the same from one packet to the next.
    const repeatsTail = !isFirst && tail === this.#last.tail;
    const hasTrailer = hasGroupTrailer(packet);
    this.#last = { ssrc, tail };
    const isSuspect = ssrc === this.#encrypted;
    const isNoise =
      (isSuspect || hasTrailer || repeatsTail) && isRandom(packet.subarray(-28, -12)) && !isSpeech(packet);
    const isEncrypted =
      isNoise ||
      (isSuspect && (isFirst || repeatsTail || this.#doubts > 0)) ||
      // One clear packet in eight million ends like that too.
      (hasTrailer && ssrc !== this.#clear);
    this.#doubts = isNoise ? LUCKY_READINGS : isFirst ? 0 : this.#doubts - 1;
    if (isEncrypted) this.#encrypted = ssrc;
    else if (ssrc === this.#encrypted) this.#encrypted = undefined;
    if (!isEncrypted && !isFirst) this.#clear = ssrc;
    return isEncrypted;
  }
}

function hasGroupTrailer(packet: Buffer): boolean {
  const mkiAt = packet.length - ROLLOVER_OCTETS - GROUP_MKI_OCTETS;
  return (
    mkiAt > RTP_HEADER_OCTETS + TAG_OCTETS &&
    packet.readUInt32BE(mkiAt) < KEY_IDS &&
    packet.readUInt32BE(mkiAt + 4) < KEY_IDS &&
    packet.readUInt32BE(mkiAt + GROUP_MKI_OCTETS) < 2 * FIRST_ROLLOVERS &&
    isRandom(packet.subarray(mkiAt - TAG_OCTETS, mkiAt))
  );
}

function isRandom(octets: Buffer): boolean {
  return octets.length === TAG_OCTETS && octets.filter((octet) => octet === 0).length < UNLIKELY_ZEROS;
}

/** Whether it reads as AMR-WB, in either payload format. */
export function isSpeech(packet: Buffer): boolean {
  const rtp = decodeRtp(packet);
  return rtp.ok && PAYLOAD_MODES.some((mode) => decodePayload(rtp.packet.payload, mode).ok);
}
