/** Finds the IP packet in a frame. */

const IP_ETHERTYPES = new Set([0x0800, 0x86dd]);
/** 802.1Q, 802.1ad, and the outer tag of QinQ before it was standardised. */
const VLAN_ETHERTYPES = new Set([0x8100, 0x88a8, 0x9100]);
/** AF_INET, and AF_INET6 as Linux, Windows, NetBSD, FreeBSD and macOS number it. */
const IP_FAMILIES = new Set([2, 10, 23, 24, 28, 30]);

/** Undefined if the frame holds something else. Empty if it ends before that can be told. */
type LinkLayer = (frame: Buffer) => Buffer | undefined;

function withEthertype(typeOffset: number, headerOctets: number): LinkLayer {
  return (frame) => {
    for (let type = typeOffset, start = headerOctets; start <= frame.length; type = start + 2, start += 4) {
      const ethertype = frame.readUInt16BE(type);
      if (!VLAN_ETHERTYPES.has(ethertype)) return IP_ETHERTYPES.has(ethertype) ? frame.subarray(start) : undefined;
    }
    return Buffer.alloc(0);
  };
}

/** The address family may be in the byte order of whichever host captured it. */
const loopback: LinkLayer = (frame) =>
  frame.length < 4 || IP_FAMILIES.has(Math.min(frame.readUInt32LE(), frame.readUInt32BE()))
    ? frame.subarray(4)
    : undefined;

const raw: LinkLayer = (frame) => frame;

export const LINK_LAYERS: ReadonlyMap<number, LinkLayer> = new Map([
  [0, loopback], // NULL
  [1, withEthertype(12, 14)], // ETHERNET
  [12, raw], // RAW in old files
  [14, raw], // RAW in old OpenBSD files
  [101, raw], // RAW
  [108, loopback], // LOOP
  [113, withEthertype(14, 16)], // LINUX_SLL
  [228, raw], // IPV4
  [229, raw], // IPV6
  [276, withEthertype(0, 20)], // LINUX_SLL2
]);
