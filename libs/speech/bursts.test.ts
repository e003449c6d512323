import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { Bursts } from './bursts.js';

const TALKER = { ssrc: 7, userId: 'sip:engine-7@example.org' };
const FRAME = Buffer.of(4, ...Buffer.alloc(17));

test('after a release, a last packet joins the old burst, but a new talk spurt that overtakes its Floor Taken does not', () => {
  const events = new EventEmitter();
  const heard: number[][] = [];
  events.on('burstStarted', () => heard.push([]));
  events.on('frames', (_, placed) => heard.at(-1)!.push(...placed.map(({ position }) => position)));
  const bursts = new Bursts(events);
  const hear = (sequence: number, frame: number, marker = false) =>
    bursts.add(TALKER, { sequence, timestamp: 320 * frame, frames: [FRAME], marker }, 600);

  bursts.follow(TALKER);
  hear(0, 0, true);
  bursts.follow(undefined);
  hear(1, 1);
  hear(2, 8, true);
  bursts.follow(TALKER);
  hear(3, 9);
  bursts.endAll();
  expect(heard).toEqual([
    [0, 1],
    [0, 1],
  ]);
});
