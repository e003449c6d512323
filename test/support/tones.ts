/** A known signal, and ways to tell by its content that it arrived. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { type EncoderOptions, loadEncoder } from '../../libs/media/encoder.js';
import { type Frame, SAMPLE_RATE } from '../../libs/media/frame.js';
import { type Pcm, pcmFromBytes } from '../../libs/media/pcm.js';

const TONE_SAMPLES = SAMPLE_RATE / 5;
const PITCHES = Array.from({ length: 30 }, (_, index) => 100 * (index + 1));

/** 200 ms, or ten frames, of each pitch. Pitches are multiples of 100 Hz up to 3000; 0 is silence. */
export function tones(pitches: number[]): Pcm {
  return new Int16Array(pitches.length * TONE_SAMPLES).map(
    (_, index) => 8000 * Math.sin((2 * Math.PI * pitches[Math.floor(index / TONE_SAMPLES)]! * index) / SAMPLE_RATE),
  );
}

export async function codedTones(pitches: number[], options?: EncoderOptions): Promise<Frame[]> {
  const support = await loadEncoder();
  if (!support.ok) throw new Error(support.advice);
  const encoder = support.createEncoder(options);
  return [...encoder.encode(tones(pitches)), ...encoder.close()];
}

/** The inverse of `tones`: the strongest pitch in the middle of each 200 ms. */
export function pitchesOf(pcm: Pcm): number[] {
  return Array.from({ length: Math.round(pcm.length / TONE_SAMPLES) }, (_, index) => {
    const middle = pcm.subarray((index + 0.4) * TONE_SAMPLES, (index + 0.8) * TONE_SAMPLES);
    const amplitudes = PITCHES.map((pitch) => amplitudeAt(pitch, middle));
    const strongest = Math.max(...amplitudes);
    return strongest < 1000 ? 0 : PITCHES[amplitudes.indexOf(strongest)]!;
  });
}

function amplitudeAt(pitch: number, pcm: Pcm): number {
  const along = (wave: (angle: number) => number): number =>
    pcm.reduce((sum, sample, index) => sum + sample * wave((2 * Math.PI * pitch * index) / SAMPLE_RATE), 0);
  return (2 * Math.hypot(along(Math.sin), along(Math.cos))) / pcm.length;
}

/** Pipes a file through ffmpeg, which stops at the first error. */
export async function ffmpeg(file: Buffer, ...output: string[]): Promise<Buffer> {
  const run = promisify(execFile)('ffmpeg', ['-v', 'error', '-xerror', '-i', '-', ...output, '-'], {
    encoding: 'buffer',
  });
  run.child.stdin?.end(file);
  return (await run).stdout;
}

export async function playedByFfmpeg(file: Buffer): Promise<Pcm> {
  return pcmFromBytes(await ffmpeg(file, '-f', 's16le'));
}
