import { expect, test } from 'vitest';
import { Window } from './window.js';

/** Keeps a window full for a while, on a path that serves one flight at a time. Tells how the second half went. */
function saturate(window: Window, { kbits, roundTripMs }: { kbits: number; roundTripMs: number }, startMs = 0) {
  const [spellMs, answersAt] = [60_000, [] as number[]];
  let [freeAt, busyMs, longestQueueMs] = [0, 0, 0];
  for (let now = startMs; now < startMs + spellMs || answersAt.length > 0; window.onAnswer(now)) {
    while (window.hasRoom && now < startMs + spellMs) {
      const octets = window.flightOctets;
      const takesMs = (8 * (octets + 66)) / kbits;
      freeAt = Math.max(freeAt, now) + takesMs;
      answersAt.push(freeAt + roundTripMs);
      window.onSent({ octets, answers: 1, isUrgent: false }, now);
      if (now < startMs + spellMs / 2) continue;
      busyMs += takesMs;
      longestQueueMs = Math.max(longestQueueMs, freeAt - now);
    }
    now = answersAt.shift();
  }
  return { use: busyMs / (spellMs / 2), longestQueueMs };
}

test.each([
  { kbits: 8, roundTripMs: 700 },
  { kbits: 32, roundTripMs: 700 },
  { kbits: 48, roundTripMs: 2 },
  { kbits: 1000, roundTripMs: 700 },
  { kbits: 10_000, roundTripMs: 40 },
])('$kbits kbit/s with a round trip of $roundTripMs ms is kept busy, with a short queue', (path) => {
  const { use, longestQueueMs } = saturate(new Window(), path);
  expect(use).toBeGreaterThan(0.85);
  expect(longestQueueMs).toBeLessThan(path.kbits < 16 ? 2000 : 1000);
});

test('the window closes when the link narrows', () => {
  const window = new Window();
  saturate(window, { kbits: 2000, roundTripMs: 700 });
  expect(saturate(window, { kbits: 32, roundTripMs: 700 }, 70_000).longestQueueMs).toBeLessThan(1000);
});

test('a dispatcher that is busy for a moment is not sent smaller batches', () => {
  const window = new Window();
  window.onSent({ octets: 4000, answers: 1, isUrgent: false }, 0);
  window.onAnswer(10);
  const before = window.flightOctets;
  window.onSent({ octets: 500, answers: 1, isUrgent: false }, 10);
  window.onAnswer(200);
  expect(window.flightOctets).toBe(before);
});

test('emergency records have room of their own, which is not endless', () => {
  const window = new Window();
  window.onSent({ octets: 100_000, answers: 1, isUrgent: false }, 0);
  expect([window.hasRoom, window.hasUrgentRoom]).toEqual([false, true]);
  window.onSent({ octets: 5000, answers: 1, isUrgent: true }, 0);
  expect(window.hasUrgentRoom).toBe(false);
});
