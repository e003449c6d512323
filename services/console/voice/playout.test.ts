import { expect, test } from 'vitest';
import { Playout } from './playout.js';

/** Frame n of a burst arrives at `arrivals[n]`. Answers with when each is played; all in ms. */
function played(arrivals: number[]) {
  const playout = new Playout();
  return arrivals.map((ms, frame) => playout.place(frame * 320, 320, ms * 16)).map((at) => at && at / 16);
}

test('jitter within the buffer leaves no gap', () => {
  expect(played([0, 70, 71, 72])).toEqual([80, 100, 120, 140]);
});

test('a short stall loses nothing', () => {
  expect(played([0, 400, 400])).toEqual([80, 480, 500]);
});

test('speech that is over a second late is dropped, until the burst has caught up', () => {
  const times = played([0, ...Array(100).fill(2000)]);
  expect(times.slice(1, 46)).toEqual(Array(45).fill(undefined));
  expect(times[46]).toBe(2080);
});

test('no more than a second waits to be played', () => {
  expect(played(Array(500).fill(0)).findLast(Boolean)).toBe(1000);
});
