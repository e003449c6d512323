import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NO_DATA, type PlacedFrame, runsOf, withoutGaps } from './frame.js';
import { JitterBuffer } from './jitter-buffer.js';

/** Both counters wrap after the second packet. */
const packet = (number: number, position = number, count = 1) => ({
  sequence: (65_534 + number) & 0xffff,
  timestamp: (320 * (position - 2)) >>> 0,
  frames: Array.from({ length: count }, (_, index) => Buffer.of(position + index)),
});
const positions = (placed: PlacedFrame[]) => placed.map(({ position }) => position);

test('packets in order pass at once, across wrap-around and a pause', () => {
  const buffer = new JitterBuffer();
  for (const [number, position] of [0, 1, 2, 10, 200].entries()) {
    expect(positions(buffer.push(packet(number, position), 20 * position))).toEqual([position]);
    expect(buffer.deadline).toBeUndefined();
  }
});

test('a packet that overtakes waits for the one before it, and duplicates are dropped', () => {
  const buffer = new JitterBuffer();
  expect([0, 2, 2, 1, 1].map((number) => positions(buffer.push(packet(number), 0)))).toEqual([[0], [], [], [1, 2], []]);
  expect(buffer.counts).toEqual({ lost: 0, discarded: 2 });
});

test('a missing packet is given up at the deadline, and dropped if it still comes', () => {
  const buffer = new JitterBuffer(60);
  const placed = [...buffer.push(packet(0), 0), ...buffer.push(packet(2), 40), ...buffer.push(packet(3), 60)];
  expect([buffer.deadline, buffer.expire(99)]).toEqual([100, []]);
  placed.push(...buffer.expire(100), ...buffer.push(packet(1), 101));
  expect(withoutGaps(placed)).toEqual([Buffer.of(0), NO_DATA, Buffer.of(2), Buffer.of(3)]);
  expect(runsOf(placed).map(({ position, frames }) => [position, frames.length])).toEqual([
    [0, 1],
    [2, 2],
  ]);
  expect(buffer.counts).toEqual({ lost: 1, discarded: 1 });
});

test('frames that a packet repeats come once', () => {
  const buffer = new JitterBuffer();
  expect(positions([...buffer.push(packet(0, 0, 3), 0), ...buffer.push(packet(1, 2, 3), 40)])).toEqual([0, 1, 2, 3, 4]);
});

test('a sender whose counters jump goes on where it was', () => {
  const buffer = new JitterBuffer();
  const packets = [packet(0), packet(1, 1e6), packet(2, -1e6), packet(-5000, 77), packet(-4999, 78)];
  expect(packets.flatMap((each, index) => positions(buffer.push(each, 20 * index)))).toEqual([0, 1, 2, 3, 4]);
});

test('only so many packets are held', () => {
  const buffer = new JitterBuffer();
  const placed = Array.from({ length: 100 }, (_, index) => buffer.push(packet(2 * index), 0)).flat();
  expect([placed.length, buffer.flush().length]).toEqual([84, 16]);
});

test('under any loss, order and repetition, each frame comes at most once, in order and in its place', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(60), { size: 'medium' }), (numbers) => {
      const buffer = new JitterBuffer();
      const placed = [
        ...[0, ...numbers].flatMap((number, at) => buffer.push(packet(number), 5 * at)),
        ...buffer.flush(),
      ];
      expect(positions(placed)).toEqual([...new Set(placed.map(({ frame }) => frame[0]!))].sort((a, b) => a - b));
    }),
  );
});
