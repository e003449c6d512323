import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { constants, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { datagramsOf, framesOf } from './capture.js';
import { CaptureError } from './frame.js';
import { uncompressed } from './gzip.js';
import { MAX_FRAGMENT_SETS } from './reassembly.js';

// Each fixture is tcpdump's record of a probe, a long alert that Linux fragmented, a datagram on another port, and the
// alert again over IPv6 with hop-by-hop and destination options. The frame numbers and times here are tshark's.
const fixture = (name) => readFileSync(new URL(`../../test/fixtures/captures/${name}`, import.meta.url));

async function read(file, chunkSize = file.length) {
  const chunks = [];
  for (let at = 0; at < file.length; at += chunkSize) chunks.push(file.subarray(at, at + chunkSize));
  const found = [];
  try {
    const frames = await framesOf(await uncompressed(Readable.from(chunks)));
    if (frames) for await (const each of datagramsOf(frames, 8809)) found.push(each);
  } catch (error) {
    if (!(error instanceof CaptureError)) throw error;
    found.push({ code: error.code, message: error.message });
  }
  return found;
}

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const int = (size, value, little = false) => {
  const bytes = hex(value.toString(16).padStart(size * 2, '0'));
  return little ? bytes.reverse() : bytes;
};
const join = (...parts) => Buffer.concat(parts.flat());
const udp = (payload, length = payload.length + 8) => join(hex('2269 2269'), int(2, length), hex('0000'), payload);
const ipv4 = (body, { id = 1, offset = 0, more = false } = {}) =>
  join(hex('4500'), int(2, body.length + 20), int(2, id), int(2, (more ? 0x2000 : 0) + offset / 8), ADDRESSES, body);
const ADDRESSES = hex('ff11 0000 c0000201 efff0001');
const PAYLOAD = Buffer.from('thirty-two octets of UDP payload');
const PACKET = ipv4(udp(PAYLOAD));
const fragments = (payload = PAYLOAD, id = 1) =>
  [0, 16, 32].map((offset) => ipv4(udp(payload).subarray(offset, offset + 16), { id, offset, more: offset < 32 }));

function pcap(frames, { linkType = 101, little = true, magic = 0xa1b2c3d4, step = 0 } = {}) {
  const words = (...values) => values.map((value) => int(4, value, little));
  const records = frames.map((frame, index) => join(words(7 + index * step, 5, frame.length, frame.length), frame));
  return join(words(magic), int(2, 2, little), int(2, 4, little), words(0, 0, 65535, linkType), records);
}

function section(little) {
  const [half, word] = [2, 4].map((size) => (value) => int(size, value, little));
  const block = (type, ...parts) => {
    const body = join(...parts, Buffer.alloc(-join(...parts).length & 3));
    return join(word(type), word(body.length + 12), body, word(body.length + 12));
  };
  return {
    block,
    header: block(0x0a0d0d0a, word(0x1a2b3c4d), half(1), half(0), Buffer.alloc(8, 0xff)),
    option: (code, value) => join(half(code), half(value.length), value, Buffer.alloc(-value.length & 3)),
    interface: (linkType, ...options) => block(1, half(linkType), half(0), word(0), options),
    packet: (id, ticks, frame) => block(6, [id, 0, ticks, frame.length, frame.length].map(word), frame),
    simple: (frame) => block(3, word(frame.length), frame),
  };
}

describe('a capture by tcpdump', () => {
  const v4 = { source: '192.0.2.1', destination: '239.255.0.1', destinationPort: 8809, ttl: 255, dscp: 46 };
  const v6 = { source: '2001:db8::1', destination: 'ff15::1', ttl: 255, dscp: 34 };

  it.each([1, 7, 65_536])('gives its datagrams, reassembled, when it comes %i octets at a time', async (size) => {
    const found = await read(fixture('ethernet.pcap'), size);
    expect(found).toMatchObject([
      { ...v4, frame: 1, time: 1797747232304110000n, length: 25 },
      { ...v4, frame: 3, fragments: 2, length: 1460 },
      { ...v6, frame: 6, fragments: 2, length: 1460 },
    ]);
    const location = Buffer.from(Array.from({ length: 1400 }, (_, index) => index % 251));
    expect(found.slice(1).map(({ payload }) => payload.subarray(60))).toEqual([location, location]);
  });

  it.each(['cooked-v1.pcap.gz', 'cooked-v2-nanoseconds.pcapng.gz'])(
    'on all interfaces has each datagram twice and no stray fragment: %s',
    async (name) => {
      const [probe, alert] = (await read(fixture('ethernet.pcap'))).map(({ payload }) => payload);
      const found = await read(fixture(name), 100);
      expect(found.map(({ payload }) => payload)).toEqual([probe, probe, alert, alert]);
      expect(found[2].fragments).toBe(2);
      expect(found.map(({ frame }) => frame)).toEqual([1, 2, 5, 11]);
    },
  );

  it('with a short snap length keeps the start of each datagram', async () => {
    expect((await read(fixture('snap.pcap'))).map(({ flaw, payload }) => [flaw, payload.length])).toEqual([
      [undefined, 25],
      ['snap-length', 54],
      ['snap-length', 10],
    ]);
  });

  it('that is cut short keeps whole datagrams and the start of a fragmented one', async () => {
    expect(await read(fixture('ethernet.pcap').subarray(0, 1500))).toMatchObject([
      { frame: 1 },
      { frame: 2, flaw: 'missing-fragment' },
      { code: 'CAPTURE_TRUNCATED', message: 'the file is cut short after frame 2' },
    ]);
  });

  it('throws nothing but a CaptureError, however it is damaged', async () => {
    const files = [fixture('ethernet.pcap'), fixture('snap.pcap'), fixture('cooked-v1.pcap.gz')];
    files.push(gunzipSync(fixture('cooked-v2-nanoseconds.pcapng.gz')));
    const edits = fc.array(fc.tuple(fc.oneof(fc.nat(500), fc.nat()), fc.nat(255)), { maxLength: 30 });
    const property = fc.asyncProperty(fc.constantFrom(...files), edits, async (file, changes) => {
      const copy = Buffer.from(file);
      for (const [at, value] of changes) copy[at % copy.length] = value;
      await expect(read(copy)).resolves.toBeInstanceOf(Array);
    });
    await fc.assert(property, { numRuns: 300 });
  });
});

describe('a file format', () => {
  it.each([
    [true, 0xa1b2c3d4, 7_000_005_000n],
    [false, 0xa1b2c3d4, 7_000_005_000n],
    [true, 0xa1b23c4d, 7_000_000_005n],
    [false, 0xa1b23c4d, 7_000_000_005n],
  ])('pcap is read in either byte order and resolution (%#)', async (little, magic, time) => {
    expect(await read(pcap([PACKET], { little, magic }))).toMatchObject([{ time, payload: PAYLOAD }]);
  });

  it('pcapng has its own byte order in each section, and its own link type and clock on each interface', async () => {
    const [a, b] = [section(true), section(false)];
    const odd = ipv4(udp(hex('010203')));
    const file = join(
      [a.header, a.interface(101), a.interface(0, a.option(2, hex('6c6f')), a.option(9, hex('83'))), a.block(5)],
      [a.packet(0, 12, PACKET), a.packet(1, 12, join(hex('02000000'), PACKET)), a.simple(odd)],
      [b.header, b.interface(228, b.option(9, hex('03')), b.option(14, int(8, 100))), b.packet(0, 12, PACKET)],
      b.packet(1, 0, PACKET),
    );
    expect(await read(file)).toMatchObject([
      { frame: 1, time: 12_000n },
      { frame: 2, time: 1_500_000_000n },
      { frame: 3, time: undefined, payload: hex('010203') },
      { frame: 4, time: 100_012_000_000n },
      { code: 'CAPTURE_DAMAGED', message: expect.stringContaining('interface 1') },
    ]);
  });

  it('a length of gigabytes is damage', async () => {
    expect(await read(join(pcap([PACKET]), Buffer.alloc(16, 0xff)))).toMatchObject([{}, { code: 'CAPTURE_DAMAGED' }]);
  });

  it('gzip that stops between two frames gives them all, and says that it is cut short', async () => {
    const found = await read(gzipSync(pcap(Array(500).fill(PACKET)), { finishFlush: constants.Z_SYNC_FLUSH }));
    expect(found.slice(499)).toMatchObject([{ frame: 500 }, { code: 'CAPTURE_TRUNCATED' }]);
  });

  it('gzip may have several members, and padding after them', async () => {
    const file = pcap([PACKET, PACKET]);
    const members = join(gzipSync(file.subarray(0, 50)), gzipSync(file.subarray(50)), Buffer.alloc(20_000));
    expect(await read(members)).toMatchObject([{ frame: 1 }, { frame: 2 }]);
  });
});

describe('a frame', () => {
  const MACS = '020000000002 020000000001';

  it.each([
    ['VLAN', 1, `${MACS} 8100 0005 0800`],
    ['QinQ', 1, `${MACS} 88a8 0005 8100 0006 0800`],
    ['VLAN in Linux cooked', 113, '0000 0001 0006 0200000000010000 8100 0005 0800'],
    ['BSD null, little-endian', 0, '02000000'],
    ['BSD null, big-endian', 0, '00000002'],
    ['OpenBSD loop', 108, '00000002'],
    ['raw IP', 101, ''],
  ])('of %s is read, without its padding', async (_, linkType, header) => {
    const frame = join(hex(header), PACKET, hex('deadbeef'));
    expect(await read(pcap([frame], { linkType }))).toMatchObject([{ payload: PAYLOAD }]);
  });

  it('of another link type is reported', async () => {
    expect(await read(pcap([PACKET], { linkType: 105 }))).toEqual([
      { unreadable: 'link-type', frame: 1, linkType: 105 },
    ]);
  });

  it('is read past IPv6 routing, authentication and atomic fragment headers', async () => {
    const body = join(hex(`3300 ${'00'.repeat(6)} 2c01 ${'00'.repeat(10)} 1100 0000 00000001`), udp(PAYLOAD));
    const packet = join(hex('60000000'), int(2, body.length), hex('2bff'), int(16, 1), int(16, 2), body);
    expect(await read(pcap([packet]))).toMatchObject([{ source: '::1', destination: '::2', payload: PAYLOAD }]);
  });

  it.each([4, 99])('with a UDP length of %i is flawed', async (length) => {
    expect(await read(pcap([ipv4(udp(PAYLOAD, length))]))).toMatchObject([{ flaw: 'bad-udp-length' }]);
  });
});

describe('fragments', () => {
  const [first, middle, last] = fragments();
  const OTHER = Buffer.alloc(32, 'x');

  it('are joined in any order, with repeats and among those of other datagrams', async () => {
    const all = [...fragments(), middle, ...fragments(OTHER, 2)];
    const property = fc.asyncProperty(fc.shuffledSubarray(all, { minLength: all.length }), async (frames) => {
      expect((await read(pcap(frames))).map(({ payload }) => payload).sort(Buffer.compare)).toEqual([PAYLOAD, OTHER]);
    });
    await fc.assert(property, { numRuns: 50 });
  });

  it('with a gap give what lies before it', async () => {
    const payload = PAYLOAD.subarray(0, 8);
    expect(await read(pcap([first, last]))).toMatchObject([{ flaw: 'missing-fragment', length: 32, payload }]);
  });

  it('without the first are reported, though their port is unknown', async () => {
    expect(await read(pcap([middle, last]))).toEqual([{ unreadable: 'missing-fragment', frame: 2 }]);
  });

  it('of two datagrams with one ID are not mixed', async () => {
    const found = await read(pcap([first, last, ...fragments(OTHER), ...fragments()]));
    expect(found).toMatchObject([{ flaw: 'missing-fragment' }, { payload: OTHER }, { payload: PAYLOAD }]);
  });

  it('wait no more than a minute', async () => {
    const found = await read(pcap([first, middle, last], { step: 31 }));
    expect(found).toMatchObject([{ flaw: 'missing-fragment' }, { unreadable: 'missing-fragment' }]);
  });

  it('past the limit of sets push out the oldest, which is reported', async () => {
    const flood = Array.from({ length: MAX_FRAGMENT_SETS + 1 }, (_, id) => fragments(PAYLOAD, id)[0]);
    const found = await read(pcap([...flood, PACKET]));
    expect(found.slice(0, 2)).toMatchObject([{ frame: 1, flaw: 'missing-fragment' }, { payload: PAYLOAD }]);
    expect(found).toHaveLength(MAX_FRAGMENT_SETS + 2);
  });

  it('that complete their datagrams push out no set that still waits', async () => {
    const others = Array.from({ length: MAX_FRAGMENT_SETS }, (_, id) => fragments(OTHER, id + 2));
    expect((await read(pcap([first, ...others.flat(), middle, last]))).at(-1).payload).toEqual(PAYLOAD);
  });
});
