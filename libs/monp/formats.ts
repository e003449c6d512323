/**
 * How the value of an information element (IE) is written: TS 24.379 Annex I. Integers and lengths are unsigned and
 * big-endian. A format never covers the identifier (IEI), so one format serves as both V and TV, or LV-E and TLV-E.
 */

import type { VideoInformation } from './messages.js';

/** A datagram and the position of its next unread octet. */
export interface Cursor {
  readonly bytes: Buffer;
  offset: number;
}

/** Why an IE has no value. Returned, never thrown. */
export class Fault {
  constructor(readonly code: 'truncated' | 'empty-field' | 'reserved-value') {}
}

const TRUNCATED = new Fault('truncated');
export const EMPTY = new Fault('empty-field');
export const RESERVED = new Fault('reserved-value');

export interface Format<Value> {
  /** What `write` accepts, worded to follow "must be". */
  readonly accepts: string;
  /** Leaves the cursor after the IE: at or past the end of the datagram if the IE is truncated. */
  read(cursor: Cursor): Value | Fault;
  /** Undefined if the format cannot carry the value. */
  write(value: unknown): Buffer | undefined;
}

/** T: the presence of the IEI is the information. */
export const flag: Format<true> = {
  accepts: 'true or absent',
  read: (): true => true,
  write: (value: unknown): Buffer | undefined => (value === true ? Buffer.alloc(0) : undefined),
};

/** V: an integer of `size` octets. */
export function unsigned(size: number): Format<number> {
  const max = 2 ** (8 * size) - 1;
  return {
    accepts: `a whole number from 0 to ${max}`,
    read(cursor: Cursor): number | Fault {
      const start = cursor.offset;
      cursor.offset += size;
      return cursor.offset > cursor.bytes.length ? TRUNCATED : cursor.bytes.readUIntBE(start, size);
    },
    write(value: unknown): Buffer | undefined {
      if (typeof value !== 'number' || !Number.isInteger(value) || value < 0 || value > max) return undefined;
      const octets = Buffer.alloc(size);
      octets.writeUIntBE(value, 0, size);
      return octets;
    },
  };
}

const octet = unsigned(1);
const twoOctets = unsigned(2);

/** V: one octet that stands for one of `values`. Every other code is reserved. */
export function enumerated<const Value>(values: Readonly<Record<number, Value>>): Format<Value> {
  const codes = new Map<unknown, number>(Object.entries(values).map(([code, value]) => [value, Number(code)]));
  return {
    accepts: `one of ${Object.values(values).join(', ')}`,
    read(cursor: Cursor): Value | Fault {
      const code = octet.read(cursor);
      return code instanceof Fault ? code : (values[code] ?? RESERVED);
    },
    write: (value: unknown): Buffer | undefined => octet.write(codes.get(value)),
  };
}

/** Steps over an LV-E and returns the offset of its value, which ends at the cursor. */
function enterLvE(cursor: Cursor): number | Fault {
  const length = twoOctets.read(cursor);
  if (length instanceof Fault) return length;
  if (length === 0) return EMPTY;
  const start = cursor.offset;
  cursor.offset += length;
  return cursor.offset > cursor.bytes.length ? TRUNCATED : start;
}

function writeLvE(value: Buffer | undefined): Buffer | undefined {
  if (value === undefined || value.length === 0) return undefined;
  const length = twoOctets.write(value.length);
  return length && Buffer.concat([length, value]);
}

/** `Buffer.from` alone would stop silently at the first character that is not a hex digit. */
function parseHex(value: unknown): Buffer | undefined {
  const valid = typeof value === 'string' && value.length % 2 === 0 && /^[0-9a-f]+$/i.test(value);
  return valid ? Buffer.from(value, 'hex') : undefined;
}

/** LV-E: UTF-8. An invalid sequence reads as U+FFFD, so that a misspelt name cannot cost an alert. A BOM is kept. */
export const text: Format<string> = {
  accepts: 'text of 1 to 65535 octets in UTF-8',
  read(cursor: Cursor): string | Fault {
    const start = enterLvE(cursor);
    return start instanceof Fault ? start : cursor.bytes.toString('utf8', start, cursor.offset);
  },
  write: (value: unknown): Buffer | undefined => (typeof value === 'string' ? writeLvE(Buffer.from(value)) : undefined),
};

/** LV-E: octets that the codec does not interpret, held as hex. */
export const opaque: Format<string> = {
  accepts: '1 to 65535 octets in hex',
  read(cursor: Cursor): string | Fault {
    const start = enterLvE(cursor);
    return start instanceof Fault ? start : cursor.bytes.toString('hex', start, cursor.offset);
  },
  write: (value: unknown): Buffer | undefined => writeLvE(parseHex(value)),
};

/** V: `size` octets that the codec does not interpret, held as hex. */
export function fixed(size: number): Format<string> {
  return {
    accepts: `${size} octets in hex`,
    read(cursor: Cursor): string | Fault {
      const start = cursor.offset;
      cursor.offset += size;
      return cursor.offset > cursor.bytes.length ? TRUNCATED : cursor.bytes.toString('hex', start, cursor.offset);
    },
    write(value: unknown): Buffer | undefined {
      const octets = parseHex(value);
      return octets?.length === size ? octets : undefined;
    },
  };
}

/** No length: the rest of the datagram, held as hex. */
export const remainder: Format<string> = {
  accepts: 'at least one octet in hex',
  read(cursor: Cursor): string | Fault {
    const start = cursor.offset;
    cursor.offset = cursor.bytes.length;
    return start < cursor.offset ? cursor.bytes.toString('hex', start) : TRUNCATED;
  },
  write: parseHex,
};

/** LV-E: one value in the format `content`. Whatever else the IE holds reads as `fallback`. */
export function enclosed<const Value>(content: Format<Value>, fallback: NoInfer<Value>): Format<Value> {
  return {
    accepts: content.accepts,
    read(cursor: Cursor): Value | Fault {
      const start = enterLvE(cursor);
      if (start instanceof Fault) return start;
      const inside = { bytes: cursor.bytes, offset: start };
      const value = content.read(inside);
      return value instanceof Fault || inside.offset !== cursor.offset ? fallback : value;
    },
    write: (value: unknown): Buffer | undefined => writeLvE(content.write(value)),
  };
}

const sourceTypes = enumerated({ 0: 'USER_ID', 1: 'GROUP_ID' });

/** The Video information IE of TS 24.281: a V and an LV-E, with no length around the pair. */
export const videoSource: Format<VideoInformation> = {
  accepts: `a sourceType (${sourceTypes.accepts}) with a sourceId (${text.accepts})`,
  read(cursor: Cursor): VideoInformation | Fault {
    const sourceType = sourceTypes.read(cursor);
    const sourceId = text.read(cursor);
    if (sourceId instanceof Fault) return sourceId;
    return sourceType instanceof Fault ? sourceType : { sourceType, sourceId };
  },
  write(value: unknown): Buffer | undefined {
    if (typeof value !== 'object' || value === null || !('sourceType' in value && 'sourceId' in value))
      return undefined;
    const sourceType = sourceTypes.write(value.sourceType);
    const sourceId = text.write(value.sourceId);
    return sourceType && sourceId && Buffer.concat([sourceType, sourceId]);
  },
};

/** Steps over what follows an unknown IEI, whose range gives its format (TS 24.007). It may step past the end. */
export function skipUnknown(cursor: Cursor, iei: number): void {
  if (iei >= 0x80) return; // T, or TV within one octet
  const length = (iei >= 0x78 ? twoOctets : octet).read(cursor); // TLV-E, or TLV
  if (!(length instanceof Fault)) cursor.offset += length;
}
