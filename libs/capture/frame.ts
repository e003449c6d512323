/** What the two capture file formats have in common. */

export interface Frame {
  /** Counted from 1, as Wireshark does. */
  number: number;
  /** Nanoseconds since 1970. A pcapng simple packet block has no time. */
  time?: bigint;
  /** A LINKTYPE_ number of tcpdump.org. */
  linkType: number;
  /** Tells apart the interfaces of one file. */
  interfaceId: number;
  bytes: Buffer;
  /** The snap length left out the frame's end. */
  cut: boolean;
}

/** A length past this is taken for damage, not allocated. */
export const MAX_RECORD_OCTETS = 16 * 2 ** 20;

export const NANOSECONDS_PER_SECOND = 1_000_000_000n;

/** Nothing past this point of the file can be read. All that came before has been delivered. */
export class CaptureError extends Error {
  override readonly name = 'CaptureError';

  constructor(
    readonly code: 'CAPTURE_TRUNCATED' | 'CAPTURE_DAMAGED',
    message: string,
  ) {
    super(message);
  }
}

export function truncated(frames: number): CaptureError {
  return new CaptureError('CAPTURE_TRUNCATED', `the file is cut short ${position(frames)}`);
}

export function damaged(frames: number, cause: string): CaptureError {
  return new CaptureError('CAPTURE_DAMAGED', `the file is damaged ${position(frames)}: ${cause}`);
}

function position(frames: number): string {
  return frames === 0 ? 'before its first frame' : `after frame ${frames}`;
}

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
