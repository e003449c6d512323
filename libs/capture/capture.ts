/** From a capture file to the UDP datagrams in it. */
import type { ByteSource } from './byte-source.js';
import { CaptureError, type Frame } from './frame.js';
import { type IpPacket, parseIp, skipToUdp } from './ip.js';
import { LINK_LAYERS } from './link.js';
import { PCAP_VARIANTS, readPcap } from './pcap.js';
import { PCAPNG_MAGIC, readPcapng } from './pcapng.js';
import { type FrameLabel, type Reassembled, Reassembly } from './reassembly.js';

const UDP_HEADER_OCTETS = 8;

export interface Datagram {
  /** Of a fragmented datagram, the frame of the fragment that came last. */
  frame: number;
  /** Nanoseconds since 1970. */
  time?: bigint;
  source: string;
  sourcePort: number;
  destination: string;
  destinationPort: number;
  ttl: number;
  dscp: number;
  fragments?: number;
  payload: Buffer;
  /** Of the payload, by the UDP header. */
  length: number;
  /** Why `payload` is not what was sent. */
  flaw?: 'snap-length' | 'missing-fragment' | 'bad-udp-length';
}

/** A frame that may or may not hold a datagram of the wanted port. */
export type Unreadable =
  | { unreadable: 'link-type'; frame: number; linkType: number }
  | { unreadable: 'snap-length' | 'missing-fragment'; frame: number };

/** Undefined, with nothing consumed, unless the source begins as pcap or pcapng does. */
export async function framesOf(source: ByteSource): Promise<AsyncIterable<Frame> | undefined> {
  const magic = (await source.peek(4)).toString('hex');
  const variant = PCAP_VARIANTS.get(magic);
  if (variant) return readPcap(source, variant);
  return magic === PCAPNG_MAGIC ? readPcapng(source) : undefined;
}

/** The datagrams to or from `port`, or else all. A CaptureError is thrown only after all that could be read. */
export async function* datagramsOf(frames: AsyncIterable<Frame>, port?: number): AsyncGenerator<Datagram | Unreadable> {
  const reassembly = new Reassembly();
  try {
    for await (const frame of frames) {
      if (frame.time !== undefined) yield* readReassembled(reassembly.expire(frame.time), port);
      yield* readFrame(frame, reassembly, port);
    }
  } catch (error) {
    if (error instanceof CaptureError) yield* readReassembled(reassembly.finish(), port);
    throw error;
  }
  yield* readReassembled(reassembly.finish(), port);
}

function* readFrame(frame: Frame, reassembly: Reassembly, port?: number): Generator<Datagram | Unreadable> {
  const linkLayer = LINK_LAYERS.get(frame.linkType);
  if (!linkLayer) {
    yield { unreadable: 'link-type', frame: frame.number, linkType: frame.linkType };
    return;
  }
  const bytes = linkLayer(frame.bytes);
  const packet = bytes ? parseIp(bytes) : 'other';
  if (packet === 'other') return;
  if (packet !== 'short' && packet.fragment) {
    yield* readReassembled(reassembly.add(frame, packet, packet.fragment), port);
  } else yield* readUdp(frame, packet, port, frame.cut ? 'snap-length' : undefined);
}

function* readReassembled(sets: Iterable<Reassembled>, port?: number): Generator<Datagram | Unreadable> {
  for (const { frame, packet: whole, fragments, complete } of sets) {
    const packet = skipToUdp(whole);
    if (packet === 'other' || (packet !== 'short' && packet.fragment)) continue;
    const loss = frame.cut ? 'snap-length' : 'missing-fragment';
    for (const found of readUdp(frame, packet, port, complete ? undefined : loss)) {
      yield 'unreadable' in found ? found : { ...found, fragments };
    }
  }
}

/** `loss` says why the capture may hold less of the packet than was sent. */
function* readUdp(
  { number: frame, time }: FrameLabel,
  packet: IpPacket | 'short',
  port: number | undefined,
  loss: 'snap-length' | 'missing-fragment' | undefined,
): Generator<Datagram | Unreadable> {
  if (packet === 'short' || packet.payload.length < UDP_HEADER_OCTETS) {
    if (loss) yield { unreadable: loss, frame };
    return;
  }
  const { source, destination, ttl, dscp, payload: udp } = packet;
  const [sourcePort, destinationPort, end] = [udp.readUInt16BE(0), udp.readUInt16BE(2), udp.readUInt16BE(4)];
  if (port !== undefined && sourcePort !== port && destinationPort !== port) return;
  // The checksum is not judged: with offload, an outgoing packet is captured before it has one.
  const datagram = { frame, time, source, sourcePort, destination, destinationPort, ttl, dscp };
  const length = end - UDP_HEADER_OCTETS;
  if (length >= 0 && end <= udp.length) yield { ...datagram, length, payload: udp.subarray(UDP_HEADER_OCTETS, end) };
  else {
    const flaw = loss && length >= 0 ? loss : 'bad-udp-length';
    yield { ...datagram, length, payload: udp.subarray(UDP_HEADER_OCTETS), flaw };
  }
}
