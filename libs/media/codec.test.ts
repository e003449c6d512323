import { expect, test } from 'vitest';
import { codedTones, pitchesOf, playedByFfmpeg, tones } from '../../test/support/tones.js';
import { writeAwb } from './awb.js';
import { createDecoder, decodeFrames } from './decoder.js';
import { loadEncoder } from './encoder.js';
import { isFrame, NO_DATA, typeOf } from './frame.js';

const TUNE = [400, 1200, 700];

test.each([0, 1, 2, 3, 4, 5, 6, 7, 8])('a tune survives mode %i', async (mode) => {
  const frames = await codedTones(TUNE, { mode });
  expect(frames.filter((frame) => isFrame(frame) && typeOf(frame[0]!) === mode)).toHaveLength(30);
  expect(pitchesOf(await decodeFrames(frames))).toEqual(TUNE);
});

test('ffmpeg plays what the encoder wrote', async () => {
  expect(pitchesOf(await playedByFfmpeg(writeAwb(await codedTones(TUNE))))).toEqual(TUNE);
});

test('decoders keep their own state from frame to frame', async () => {
  const [frames, others] = [await codedTones(TUNE), await codedTones([2000, 300, 900])];
  const [decoder, other] = [await createDecoder(), await createDecoder()];
  const samples = frames.flatMap((frame, index) => {
    other.decode([others[index]!]);
    return [...decoder.decode([frame])];
  });
  expect(samples).toEqual([...(await decodeFrames(frames))]);
});

test('lost frames and pauses keep their time', async () => {
  const frames = await codedTones([400, 0, 0, 0, 1200], { dtx: true });
  expect(frames.map((frame) => typeOf(frame[0]!))).toEqual(expect.arrayContaining([8, 9, 15]));
  expect(pitchesOf(await decodeFrames(frames.with(2, NO_DATA)))).toEqual([400, 0, 0, 0, 1200]);
});

test('the encoder takes samples in pieces of any size, and loses none at the end', async () => {
  const support = await loadEncoder();
  if (!support.ok) throw new Error(support.advice);
  const encoder = support.createEncoder();
  const pcm = tones([400]);
  const frames = [pcm.subarray(0, 7), pcm.subarray(7), pcm.subarray(0, 1)].flatMap((piece) => encoder.encode(piece));
  expect(frames).toEqual(await codedTones([400]));
  expect([encoder.close().length, encoder.close().length, encoder.encode(pcm).length]).toEqual([1, 0, 0]);
  expect(() => support.createEncoder({ mode: 9 })).toThrow('no mode 9');
});

test('a missing library is a reason, not a crash', async () => {
  expect(await loadEncoder('no-such-library.so')).toMatchObject({ ok: false, problem: 'NO_LIBRARY' });
});
