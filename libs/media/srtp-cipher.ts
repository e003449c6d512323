/** The transform of SRTP and SRTCP with AEAD_AES_128_GCM: RFC 7714. It keeps no count, so it can repeat an IV. */
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { rtpHeaderLength } from './rtp.js';

export const TAG_OCTETS = 16;
export const SEQUENCES = 2 ** 16;
export const RTCP_HEADER_OCTETS = 8;
/** The E flag and the SRTCP index. */
export const RTCP_TRAILER_OCTETS = 4;
export const ENCRYPTED = 2 ** 31;

/** RFC 3711 4.3.2 */
const LABELS = { rtp: { key: 0, salt: 2 }, rtcp: { key: 3, salt: 5 } };

/** Master or session values. */
export interface SrtpKey {
  key: Buffer;
  salt: Buffer;
}

/** RFC 3711 4.3.1 and 4.3.3, with no key refresh. */
export function sessionKeyOf(master: SrtpKey, stream: keyof typeof LABELS): SrtpKey {
  const derive = (label: number, length: number): Buffer => {
    const counter = Buffer.concat([master.salt], 16);
    counter.writeUInt8(counter.readUInt8(7) ^ label, 7);
    return createCipheriv('aes-128-ctr', master.key, counter).update(Buffer.alloc(length));
  };
  const { key, salt } = LABELS[stream];
  return { key: derive(key, master.key.length), salt: derive(salt, master.salt.length) };
}

/** The index of a packet that is about to be sent. It only ever grows, whatever the sequence number does. */
export function rtpIndexAfter(lastIndex: number, packet: Buffer): number {
  const index = Math.floor((lastIndex + 1) / SEQUENCES) * SEQUENCES + packet.readUInt16BE(2);
  return index > lastIndex ? index : index + SEQUENCES;
}

/** 8.2. `index` is the rollover counter and the sequence number. */
export function encryptRtp(packet: Buffer, index: number, key: SrtpKey): Buffer {
  const header = packet.subarray(0, rtpHeaderLength(packet));
  const iv = ivOf(packet.readUInt32BE(8), index, key);
  return Buffer.concat([header, encrypt(packet.subarray(header.length), header, iv, key)]);
}

/** Undefined unless it is authentic. */
export function decryptRtp(packet: Buffer, index: number, key: SrtpKey): Buffer | undefined {
  const header = packet.subarray(0, rtpHeaderLength(packet));
  const plain = decrypt(packet.subarray(header.length), header, ivOf(packet.readUInt32BE(8), index, key), key);
  return plain && Buffer.concat([header, plain]);
}

/** 9.2 */
export function encryptRtcp(packet: Buffer, index: number, key: SrtpKey): Buffer {
  const header = packet.subarray(0, RTCP_HEADER_OCTETS);
  const trailer = Buffer.alloc(RTCP_TRAILER_OCTETS);
  trailer.writeUInt32BE(ENCRYPTED + index);
  const iv = ivOf(packet.readUInt32BE(4), index, key);
  const hidden = encrypt(packet.subarray(header.length), Buffer.concat([header, trailer]), iv, key);
  return Buffer.concat([header, hidden, trailer]);
}

/** Undefined unless it is authentic and was encrypted. */
export function decryptRtcp(packet: Buffer, index: number, key: SrtpKey): Buffer | undefined {
  const header = packet.subarray(0, RTCP_HEADER_OCTETS);
  const associated = Buffer.concat([header, packet.subarray(-RTCP_TRAILER_OCTETS)]);
  const iv = ivOf(packet.readUInt32BE(4), index, key);
  const plain = decrypt(packet.subarray(header.length, -RTCP_TRAILER_OCTETS), associated, iv, key);
  return plain && Buffer.concat([header, plain]);
}

/** 8.1, 9.1 */
export function ivOf(ssrc: number, index: number, { salt }: SrtpKey): Uint8Array {
  const iv = Buffer.alloc(12);
  iv.writeUInt32BE(ssrc, 2);
  iv.writeUIntBE(index, 6, 6);
  return iv.map((octet, at) => octet ^ salt.readUInt8(at));
}

function encrypt(plain: Buffer, associated: Buffer, iv: Uint8Array, { key }: SrtpKey): Buffer {
  const cipher = createCipheriv('aes-128-gcm', key, iv).setAAD(associated);
  return Buffer.concat([cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
}

function decrypt(hidden: Buffer, associated: Buffer, iv: Uint8Array, { key }: SrtpKey): Buffer | undefined {
  if (hidden.length < TAG_OCTETS) return undefined;
  const decipher = createDecipheriv('aes-128-gcm', key, iv).setAAD(associated).setAuthTag(hidden.subarray(-TAG_OCTETS));
  try {
    return Buffer.concat([decipher.update(hidden.subarray(0, -TAG_OCTETS)), decipher.final()]);
  } catch {
    return undefined;
  }
}
