/** WAV files. */
import decode, { type AudioData } from '@audio/decode-wav';
import { AudioFileError } from './error.js';
import { SAMPLE_RATE } from './frame.js';
import { type Pcm, pcmFromFloats, pcmToBytes, resample } from './pcm.js';

const MIN_RATE = 4000;
const MAX_RATE = 384_000;
const HEADER_OCTETS = 44;

/** Reads integer, float, G.711 and ADPCM samples at any rate, and mixes the channels. */
export function readWav(bytes: Buffer): Pcm {
  const { channelData, sampleRate } = decodeWav(bytes);
  const [first] = channelData;
  if (!first?.length) throw new AudioFileError('EMPTY', 'holds no audio');
  if (sampleRate < MIN_RATE || sampleRate > MAX_RATE) {
    throw new AudioFileError(
      'UNSUPPORTED',
      `its sample rate, ${sampleRate} Hz, is not from ${MIN_RATE} to ${MAX_RATE}`,
    );
  }
  const mixed = first.map(
    (_, index) => channelData.reduce((sum, channel) => sum + (channel[index] ?? 0), 0) / channelData.length,
  );
  return pcmFromFloats(resample(mixed, sampleRate));
}

function decodeWav(bytes: Buffer): AudioData {
  if (bytes.toString('latin1', 8, 12) !== 'WAVE') throw new AudioFileError('WRONG_FORMAT', 'not a WAV file');
  const container = bytes.toString('latin1', 0, 4);
  const advice = 'save it as an ordinary WAV file with 16-bit PCM';
  if (container !== 'RIFF') throw new AudioFileError('UNSUPPORTED', `a big-endian or 64-bit WAV file: ${advice}`);
  try {
    // A copy: the decoder realigns samples with `slice`, which on a Buffer copies nothing.
    return decode(new Uint8Array(bytes));
  } catch (error) {
    throw new AudioFileError('UNSUPPORTED', `${error instanceof Error ? error.message : error}: ${advice}`);
  }
}

export function writeWav(pcm: Pcm): Buffer {
  return Buffer.concat([wavHeader(pcm.length), pcmToBytes(pcm)]);
}

/** What precedes that many samples from `pcmToBytes`. */
export function wavHeader(samples: number): Buffer {
  const header = Buffer.alloc(HEADER_OCTETS);
  header.write('RIFF', 0);
  header.writeUInt32LE(HEADER_OCTETS - 8 + 2 * samples, 4);
  header.write('WAVEfmt ', 8);
  header.writeUInt32LE(16, 16); // the length of this chunk
  header.writeUInt16LE(1, 20); // integer samples
  header.writeUInt16LE(1, 22); // channels
  header.writeUInt32LE(SAMPLE_RATE, 24);
  header.writeUInt32LE(2 * SAMPLE_RATE, 28); // octets a second
  header.writeUInt16LE(2, 32); // octets a sample
  header.writeUInt16LE(16, 34); // bits a sample
  header.write('data', 36);
  header.writeUInt32LE(2 * samples, 40);
  return header;
}
