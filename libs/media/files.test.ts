import { expect, test } from 'vitest';
import { codedTones, ffmpeg, pitchesOf, playedByFfmpeg, tones } from '../../test/support/tones.js';
import { readAwb, writeAwb } from './awb.js';
import { resample } from './pcm.js';
import { readWav, writeWav } from './wav.js';

const TUNE = [400, 1200, 700];
const WAV = writeWav(tones(TUNE));

test('ffmpeg reads back the very samples of a WAV file', async () => {
  expect(await playedByFfmpeg(WAV)).toEqual(tones(TUNE));
});

test.each([
  ['pcm_u8', 11_025, 1],
  ['pcm_mulaw', 8000, 1],
  ['pcm_s16le', 44_100, 2],
  ['pcm_s24le', 48_000, 2],
  ['pcm_f32le', 96_000, 1],
])('a WAV file of %s at %i Hz with %i channels is read as the same tune', async (codec, rate, channels) => {
  const file = await ffmpeg(WAV, '-c:a', codec, '-ar', String(rate), '-ac', String(channels), '-f', 'wav');
  expect(pitchesOf(readWav(file))).toEqual(TUNE);
});

test('resampling keeps the level of speech, and folds nothing into it', () => {
  const peak = (pitch: number) => {
    const wave = new Float32Array(4800).map((_, index) => Math.sin((2 * Math.PI * pitch * index) / 48_000));
    return Math.max(...resample(wave, 48_000).subarray(100, -100));
  };
  expect(peak(1000)).toBeCloseTo(1, 2);
  expect(peak(12_000)).toBeLessThan(0.001);
});

test('an AMR-WB file gives its frames back, all but one that is cut short', async () => {
  const frames = await codedTones([400, 0, 0], { dtx: true });
  expect(readAwb(Buffer.concat([writeAwb(frames), frames[0]!.subarray(0, 9)]))).toEqual(frames);
});

const patched = (offset: number, ...octets: number[]) =>
  Buffer.from(WAV).fill(Buffer.from(octets), offset, offset + octets.length);

test.each([
  ['WRONG_FORMAT', readWav, Buffer.from('ID3 an MP3 file')],
  ['EMPTY', readWav, WAV.subarray(0, 44)],
  ['EMPTY', readWav, patched(22, 0, 0)],
  ['UNSUPPORTED', readWav, patched(20, 0x55, 0)],
  ['UNSUPPORTED', readWav, patched(24, 1, 0)],
  ['UNSUPPORTED', readWav, patched(3, 0x58)],
  ['WRONG_FORMAT', readAwb, WAV],
  ['UNSUPPORTED', readAwb, Buffer.from('#!AMR\n<')],
  ['EMPTY', readAwb, writeAwb([])],
  ['DAMAGED', readAwb, writeAwb([Buffer.of(10 << 3)])],
])('a file that cannot be used says why: %s (%#)', (code, read, bytes) => {
  expect(() => read(bytes)).toThrow(expect.objectContaining({ code }));
});
