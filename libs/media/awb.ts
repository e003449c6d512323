/** `.awb` files: AMR-WB in the single-channel storage format of RFC 4867 5.1. */
import { AudioFileError } from './error.js';
import { type Frame, frameOctets, splitFrames } from './frame.js';

const MAGIC = '#!AMR-WB\n';

/** True of every kind of AMR file, so that `readAwb` can say what is wrong with the other kinds. */
export function isAmrFile(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, 5) === '#!AMR';
}

/** A last frame that is cut short is left out. */
export function readAwb(bytes: Buffer): Frame[] {
  if (!isAmrFile(bytes)) throw new AudioFileError('WRONG_FORMAT', 'not an AMR-WB file');
  if (bytes.toString('latin1', 0, MAGIC.length) !== MAGIC) {
    throw new AudioFileError('UNSUPPORTED', 'narrowband or multi-channel AMR, not mono AMR-WB: convert it to WAV');
  }
  const { frames, rest } = splitFrames(bytes.subarray(MAGIC.length));
  if (rest.length > 0 && frameOctets(rest.readUInt8(0)) === undefined) {
    throw new AudioFileError(
      'DAMAGED',
      `damaged: the frame at octet ${bytes.length - rest.length} has a reserved type`,
    );
  }
  if (frames.length === 0) throw new AudioFileError('EMPTY', 'holds no audio');
  return frames;
}

/** The file has no timestamps, so the frames must have no gaps: see `withoutGaps`. */
export function writeAwb(frames: Frame[]): Buffer {
  return Buffer.concat([Buffer.from(MAGIC), ...frames]);
}
