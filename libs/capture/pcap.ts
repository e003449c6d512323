/** The pcap file format: a header, then one record for each frame. */
import type { ByteSource } from './byte-source.js';
import { damaged, type Frame, MAX_RECORD_OCTETS, NANOSECONDS_PER_SECOND, truncated, viewOf } from './frame.js';

const FILE_HEADER_OCTETS = 24;
const RECORD_HEADER_OCTETS = 16;

export interface PcapVariant {
  littleEndian: boolean;
  nanosecondsPerTick: bigint;
}

/** By the first four octets of the file. */
export const PCAP_VARIANTS: ReadonlyMap<string, PcapVariant> = new Map([
  ['a1b2c3d4', { littleEndian: false, nanosecondsPerTick: 1000n }],
  ['d4c3b2a1', { littleEndian: true, nanosecondsPerTick: 1000n }],
  ['a1b23c4d', { littleEndian: false, nanosecondsPerTick: 1n }],
  ['4d3cb2a1', { littleEndian: true, nanosecondsPerTick: 1n }],
]);

export async function* readPcap(source: ByteSource, variant: PcapVariant): AsyncGenerator<Frame> {
  const word = (bytes: Buffer, offset: number): number => viewOf(bytes).getUint32(offset, variant.littleEndian);
  const header = await source.take(FILE_HEADER_OCTETS);
  if (header.length < FILE_HEADER_OCTETS) throw truncated(0);
  // The upper half describes the frame check sequence.
  const linkType = word(header, 20) & 0xffff;

  for (let frames = 0; ; frames++) {
    const record = await source.take(RECORD_HEADER_OCTETS);
    if (record.length === 0) return;
    if (record.length < RECORD_HEADER_OCTETS) throw truncated(frames);
    const captured = word(record, 8);
    if (captured > MAX_RECORD_OCTETS) throw damaged(frames, `a frame claims ${captured} octets`);
    const bytes = await source.take(captured);
    if (bytes.length < captured) throw truncated(frames);
    const time =
      BigInt(word(record, 0)) * NANOSECONDS_PER_SECOND + BigInt(word(record, 4)) * variant.nanosecondsPerTick;
    yield { number: frames + 1, time, linkType, interfaceId: 0, bytes, cut: captured < word(record, 12) };
  }
}
