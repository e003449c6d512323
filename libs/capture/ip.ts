/** The headers of IPv4 (RFC 791) and IPv6 (RFC 8200), as far as they lead to UDP. */
import { SocketAddress } from 'node:net';

const UDP = 17;
const FRAGMENT_HEADER = 44;
const AUTHENTICATION_HEADER = 51;
/** Hop-by-hop, routing, destination options, mobility, HIP and Shim6 share one layout. */
const EXTENSION_HEADERS = new Set([0, 43, 60, 135, 139, 140, AUTHENTICATION_HEADER]);

export interface IpPacket {
  source: string;
  destination: string;
  /** Or the hop limit. */
  ttl: number;
  dscp: number;
  /** What `payload` begins with; for a fragment, what the whole begins with. */
  protocol: number;
  /** As much of it as was captured. */
  payload: Buffer;
  /** Of the payload as it was sent. */
  length: number;
  fragment?: { id: number; offset: number; last: boolean };
}

/** `short` if the bytes end within the headers; `other` if they cannot hold UDP. */
export type Parsed = IpPacket | 'short' | 'other';

export function parseIp(bytes: Buffer): Parsed {
  if (bytes.length === 0) return 'short';
  const version = bytes.readUInt8(0) >> 4;
  if (version === 4) return parseIpv4(bytes);
  return version === 6 ? parseIpv6(bytes) : 'other';
}

function parseIpv4(bytes: Buffer): Parsed {
  if (bytes.length < 20) return 'short';
  const headerOctets = (bytes.readUInt8(0) & 0x0f) * 4;
  // With segmentation offload the length is still 0 when the packet is captured.
  const end = bytes.readUInt16BE(2) || bytes.length;
  if (headerOctets < 20 || end < headerOctets) return 'other';
  const packet: IpPacket = {
    source: bytes.subarray(12, 16).join('.'),
    destination: bytes.subarray(16, 20).join('.'),
    ttl: bytes.readUInt8(8),
    dscp: bytes.readUInt8(1) >> 2,
    protocol: bytes.readUInt8(9),
    payload: bytes.subarray(headerOctets, end),
    length: end - headerOctets,
  };
  const field = bytes.readUInt16BE(6);
  return withFragment(packet, { id: bytes.readUInt16BE(4), offset: (field & 0x1fff) * 8, last: !(field & 0x2000) });
}

function parseIpv6(bytes: Buffer): Parsed {
  if (bytes.length < 40) return 'short';
  const length = bytes.readUInt16BE(4) || bytes.length - 40;
  return skipToUdp({
    source: ipv6Address(bytes, 8),
    destination: ipv6Address(bytes, 24),
    ttl: bytes.readUInt8(7),
    dscp: (bytes.readUInt16BE(0) >> 6) & 0x3f,
    protocol: bytes.readUInt8(6),
    payload: bytes.subarray(40, 40 + length),
    length,
  });
}

/** Steps over extension headers. It stops after a fragment header, since what follows needs reassembly first. */
export function skipToUdp(packet: IpPacket): Parsed {
  let { protocol, payload, length } = packet;
  while (protocol !== UDP) {
    if (protocol !== FRAGMENT_HEADER && !EXTENSION_HEADERS.has(protocol)) return 'other';
    if (payload.length < 8) return 'short';
    const next = payload.readUInt8(0);
    if (protocol === FRAGMENT_HEADER) {
      if (next === FRAGMENT_HEADER) return 'other';
      const field = payload.readUInt16BE(2);
      const inside = { ...packet, protocol: next, payload: payload.subarray(8), length: length - 8 };
      return withFragment(inside, { id: payload.readUInt32BE(4), offset: field & 0xfff8, last: !(field & 1) });
    }
    const size = protocol === AUTHENTICATION_HEADER ? (payload.readUInt8(1) + 2) * 4 : (payload.readUInt8(1) + 1) * 8;
    [protocol, payload, length] = [next, payload.subarray(size), length - size];
  }
  return { ...packet, protocol, payload, length };
}

function withFragment(packet: IpPacket, fragment: Required<IpPacket>['fragment']): Parsed {
  if (packet.protocol !== UDP && !EXTENSION_HEADERS.has(packet.protocol)) return 'other';
  return fragment.offset === 0 && fragment.last ? skipToUdp(packet) : { ...packet, fragment };
}

function ipv6Address(bytes: Buffer, offset: number): string {
  const address = bytes.toString('hex', offset, offset + 16).replace(/.{4}(?!$)/g, '$&:');
  return new SocketAddress({ address, family: 'ipv6' }).address;
}
