import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { extend, SpeechPath } from './speech-path.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => void vi.useRealTimers());

/** Two ends that have exchanged a heartbeat each way. */
async function connect(delayMs: number) {
  const path = { delayMs };
  const carry = (from: SpeechPath, to: SpeechPath, isSpeech = false) => {
    const timing = from.stamp(isSpeech);
    setTimeout(() => to.hear(timing, isSpeech), path.delayMs);
  };
  const near = new SpeechPath(() => carry(near, far));
  const far = new SpeechPath(() => carry(far, near));
  carry(near, far);
  await vi.advanceTimersByTimeAsync(5000);
  carry(far, near);
  await vi.advanceTimersByTimeAsync(5000);
  /** Answers whether the path was congested at any time. */
  const talk = async (ms: number) => {
    let wasCongested = false;
    for (let at = 0; at < ms; at += 100) {
      if (near.isCongested) wasCongested = true;
      else carry(near, far, true);
      await vi.advanceTimersByTimeAsync(100);
    }
    return wasCongested;
  };
  return { path, near, talk };
}

test.each([
  [1, 5],
  [350, 100],
])('with %d ms each way, speech is gathered for %d ms, and none is dropped', async (delayMs, gatherMs) => {
  const { near, talk } = await connect(delayMs);
  expect([near.gatherMs, await talk(5000)]).toEqual([gatherMs, false]);
});

test('speech is dropped while a queue stands on the path, and no longer', async () => {
  const { path, talk } = await connect(350);
  path.delayMs = 1000;
  expect(await talk(3000)).toBe(true);
  path.delayMs = 350;
  await vi.advanceTimersByTimeAsync(3000);
  expect(await talk(3000)).toBe(false);
});

test('a peer that sends no echoes is sent none, and is not taken for congested', async () => {
  const sendEcho = vi.fn();
  const path = new SpeechPath(sendEcho);
  path.hear({ uptimeMs: 1, echo: undefined }, true);
  path.stamp(true);
  await vi.advanceTimersByTimeAsync(10_000);
  expect([path.isCongested, sendEcho.mock.calls]).toEqual([false, []]);
});

test('speech joins a run only where that ends', () => {
  const at = (position: number) => ({ speech: { position, frames: [Buffer.of(position)] } });
  const run = at(3);
  expect([extend(run, at(4)), extend(run, at(6)), extend(undefined, at(0))]).toEqual([true, false, false]);
  expect(run.speech).toEqual({ position: 3, frames: [Buffer.of(3), Buffer.of(4)] });
});
