/** The pcapng file format: sections of blocks, each section with its own byte order and interfaces. */
import type { ByteSource } from './byte-source.js';
import { damaged, type Frame, MAX_RECORD_OCTETS, NANOSECONDS_PER_SECOND, truncated, viewOf } from './frame.js';

export const PCAPNG_MAGIC = '0a0d0d0a';

const BLOCK = { section: 0x0a0d0d0a, interface: 1, obsoletePacket: 2, simplePacket: 3, enhancedPacket: 6 };
const OPTION = { end: 0, timeResolution: 9, timeOffset: 14 };
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

/** The size of the part of a block's body that is always there. */
const FIXED_OCTETS = new Map([
  [BLOCK.section, 16],
  [BLOCK.interface, 8],
  [BLOCK.obsoletePacket, 20],
  [BLOCK.simplePacket, 4],
  [BLOCK.enhancedPacket, 20],
]);

/** Journal entries and custom blocks hold no packet, but Wireshark gives each a frame number. */
const NUMBERED_BLOCKS = new Set([9, 0xbad, 0x40000bad]);

/** A block's type and length before its body, and the length again after it. */
const ENVELOPE_OCTETS = 12;
const MAX_INTERFACES = 65_536;

interface Interface {
  linkType: number;
  /** 0 for none. */
  snapLength: number;
  ticksPerSecond: bigint;
  offsetSeconds: bigint;
}

interface Block {
  type: number;
  body: Buffer;
  littleEndian: boolean;
}

export async function* readPcapng(source: ByteSource): AsyncGenerator<Frame> {
  let interfaces: Interface[] = [];
  let littleEndian = true;
  let frames = 0;
  while ((await source.peek(1)).length > 0) {
    const block = await readBlock(source, littleEndian, frames);
    if (block.type === BLOCK.section) {
      littleEndian = block.littleEndian;
      interfaces = [];
    } else if (block.type === BLOCK.interface) {
      if (interfaces.length === MAX_INTERFACES) throw damaged(frames, `it has over ${MAX_INTERFACES} interfaces`);
      interfaces.push(readInterface(block));
    } else if (block.type === BLOCK.simplePacket) yield readSimplePacket(block, interfaces, frames++);
    else if (block.type === BLOCK.enhancedPacket || block.type === BLOCK.obsoletePacket) {
      yield readPacket(block, interfaces, frames++);
    } else if (NUMBERED_BLOCKS.has(block.type)) frames++;
  }
}

async function readBlock(source: ByteSource, sectionIsLittleEndian: boolean, frames: number): Promise<Block> {
  const start = viewOf(await source.peek(ENVELOPE_OCTETS));
  if (start.byteLength < ENVELOPE_OCTETS) throw truncated(frames);
  // The type of a section header reads the same in both byte orders.
  const type = start.getUint32(0, sectionIsLittleEndian);
  const littleEndian = type === BLOCK.section ? start.getUint32(8) !== BYTE_ORDER_MAGIC : sectionIsLittleEndian;
  const length = start.getUint32(4, littleEndian);
  if (length < ENVELOPE_OCTETS + (FIXED_OCTETS.get(type) ?? 0) || length > MAX_RECORD_OCTETS) {
    throw damaged(frames, `a block claims ${length} octets`);
  }
  const bytes = await source.take(length);
  if (bytes.length < length) throw truncated(frames);
  if (viewOf(bytes).getUint32(length - 4, littleEndian) !== length) {
    throw damaged(frames, 'the two lengths of a block differ');
  }
  return { type, body: bytes.subarray(8, -4), littleEndian };
}

function readInterface({ body, littleEndian }: Block): Interface {
  const view = viewOf(body);
  const described: Interface = {
    linkType: view.getUint16(0, littleEndian),
    snapLength: view.getUint32(4, littleEndian),
    ticksPerSecond: 1_000_000n,
    offsetSeconds: 0n,
  };
  for (let offset = 8; offset + 4 <= body.length; ) {
    const code = view.getUint16(offset, littleEndian);
    const length = view.getUint16(offset + 2, littleEndian);
    const value = offset + 4;
    if (code === OPTION.end || value + length > body.length) break;
    if (code === OPTION.timeResolution && length === 1) {
      const resolution = view.getUint8(value);
      described.ticksPerSecond = (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f);
    }
    if (code === OPTION.timeOffset && length === 8) described.offsetSeconds = view.getBigInt64(value, littleEndian);
    offset = value + Math.ceil(length / 4) * 4;
  }
  return described;
}

function readPacket({ type, body, littleEndian }: Block, interfaces: Interface[], frames: number): Frame {
  const view = viewOf(body);
  const word = (offset: number): number => view.getUint32(offset, littleEndian);
  const interfaceId = type === BLOCK.obsoletePacket ? view.getUint16(0, littleEndian) : word(0);
  const { linkType, ticksPerSecond, offsetSeconds } = interfaceAt(interfaces, interfaceId, frames);
  const captured = word(12);
  const bytes = body.subarray(20, 20 + captured);
  if (bytes.length < captured) throw damaged(frames, 'a frame is longer than its block');
  const ticks = (BigInt(word(4)) << 32n) + BigInt(word(8)) + offsetSeconds * ticksPerSecond;
  const time = (ticks * NANOSECONDS_PER_SECOND) / ticksPerSecond;
  return { number: frames + 1, time, linkType, interfaceId, bytes, cut: captured < word(16) };
}

function readSimplePacket({ body, littleEndian }: Block, interfaces: Interface[], frames: number): Frame {
  const { linkType, snapLength } = interfaceAt(interfaces, 0, frames);
  const original = viewOf(body).getUint32(0, littleEndian);
  const bytes = body.subarray(4, 4 + Math.min(original, snapLength || original));
  return { number: frames + 1, linkType, interfaceId: 0, bytes, cut: bytes.length < original };
}

function interfaceAt(interfaces: Interface[], id: number, frames: number): Interface {
  const found = interfaces[id];
  if (!found) throw damaged(frames, `a frame names interface ${id}, which is not described`);
  return found;
}
