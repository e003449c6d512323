/** The Payload IE of TS 24.282: a length, one octet of content type, and the data. */
import { type Cursor, Fault, type Format, opaque, RESERVED } from '../monp/formats.js';
import type { Payload } from './messages.js';

type Data<Type, Each = Payload> = Each extends { type: infer Types }
  ? Type extends Types
    ? Omit<Each, 'type'>
    : never
  : never;

/** Both ways give undefined for what does not suit the content type. */
interface Coding<Value> {
  read(data: Buffer): Value | undefined;
  write(value: Value): Buffer | undefined;
}

const UTF_8 = 106;
/** By IANA MIBenum. Any other is read as UTF-8. */
const CHARSETS: Record<number, string> = {
  4: 'iso-8859-1',
  5: 'iso-8859-2',
  111: 'iso-8859-15',
  1000: 'utf-16be',
  1013: 'utf-16be',
  1014: 'utf-16le',
  1015: 'utf-16be',
  2252: 'windows-1252',
};

const SOUTH = 2 ** 23;
const DEPTH = 2 ** 15;
/** Far more than a group can list, and as much as the API holds. */
const MAX_STATUS = 2 ** 32 - 1;

function integer(value: number, size: number): Buffer | undefined {
  if (!Number.isInteger(value) || value < 0 || value >= 2 ** (8 * size)) return undefined;
  const octets = Buffer.alloc(size);
  octets.writeUIntBE(value, 0, size);
  return octets;
}

const utf8: Coding<{ text: string }> = {
  read: (data) => ({ text: data.toString() }),
  write: ({ text }) => Buffer.from(text),
};

const octets: Coding<{ hex: string }> = {
  read: (data) => ({ hex: data.toString('hex') }),
  write: ({ hex }) => (/^([\da-f]{2})*$/i.test(hex) ? Buffer.from(hex, 'hex') : undefined),
};

/** TS 23.032 6.1. Latitude is sign and magnitude, and longitude is two's complement. */
const location: Coding<Data<'LOCATION'>> = {
  read(data): Data<'LOCATION'> | undefined {
    if (data.length !== 6) return undefined;
    const latitude = data.readUIntBE(0, 3);
    const signed = latitude < SOUTH ? latitude : SOUTH - latitude;
    return { latitude: (signed * 90) / 2 ** 23, longitude: (data.readIntBE(3, 3) * 360) / 2 ** 24 };
  },
  write({ latitude, longitude }): Buffer | undefined {
    if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) return undefined;
    const magnitude = Math.min(Math.floor((Math.abs(latitude) * 2 ** 23) / 90), SOUTH - 1);
    const east = Math.floor((longitude * 2 ** 24) / 360) & (2 ** 24 - 1);
    return integer((magnitude + (latitude < 0 ? SOUTH : 0)) * 2 ** 24 + east, 6);
  },
};

/** TS 23.032 6.3. */
const altitude: Coding<Data<'LOCATION_ALTITUDE'>> = {
  read(data): Data<'LOCATION_ALTITUDE'> | undefined {
    if (data.length !== 2) return undefined;
    const value = data.readUInt16BE();
    return { metres: value < DEPTH ? value : DEPTH - value };
  },
  write: ({ metres }) => (Math.abs(metres) < DEPTH ? integer(metres < 0 ? DEPTH - metres : metres, 2) : undefined),
};

const timestamp: Coding<{ text: string }> = {
  read: (data) => (data[0] === data.length - 1 ? { text: data.toString('utf8', 1) } : undefined),
  write({ text }): Buffer | undefined {
    const length = integer(Buffer.byteLength(text), 1);
    return length && Buffer.concat([length, Buffer.from(text)]);
  },
};

const status: Coding<Data<'ENHANCED_STATUS'>> = {
  read(data): Data<'ENHANCED_STATUS'> | undefined {
    const value = data.reduce((sum, octet) => sum * 256 + octet, 0);
    const digits = data.toString('latin1');
    const asDigits = /^\d+$/.test(digits) ? Number(digits) : Infinity;
    if (data.length === 0 || Math.min(value, asDigits) > MAX_STATUS) return undefined;
    if (value > MAX_STATUS) return { status: asDigits };
    return { status: value, ...(asDigits <= MAX_STATUS && { asDigits }) };
  },
  write: (value) => integer(value.status, 2),
};

const codedText: Coding<Data<'CODED_TEXT'>> = {
  read(data): Data<'CODED_TEXT'> | undefined {
    if (data.length < 2) return undefined;
    const charset = data.readUInt16BE();
    const named = CHARSETS[charset];
    if (!named) return { charset, text: data.toString('utf8', 2) };
    const isSwapped = named === 'utf-16be' && data[2] === 0xff && data[3] === 0xfe;
    return { charset, text: new TextDecoder(isSwapped ? 'utf-16le' : named).decode(data.subarray(2)) };
  },
  write: ({ charset, text }) =>
    charset === UTF_8 ? Buffer.concat([Buffer.of(0, UTF_8), Buffer.from(text)]) : undefined,
};

function row<Type extends Payload['type']>(code: number, type: Type, coding: Coding<Data<Type>>): ContentType {
  return { code, type, coding: coding as Coding<object> };
}

interface ContentType {
  code: number;
  type: Payload['type'];
  coding: Coding<object>;
}

// biome-ignore format: a table
const CONTENT_TYPES = [
  row( 1, 'TEXT',               utf8),
  row( 2, 'BINARY',             octets),
  row( 3, 'HYPERLINKS',         utf8),
  row( 4, 'FILEURL',            utf8),
  row( 5, 'LOCATION',           location),
  row( 6, 'ENHANCED_STATUS',    status),
  row( 7, 'INTERWORKING',       octets),
  row( 8, 'LOCATION_ALTITUDE',  altitude),
  row( 9, 'LOCATION_TIMESTAMP', timestamp),
  row(10, 'CODED_TEXT',         codedText),
];

export const payload: Format<Payload> = {
  accepts: 'payloads that are in range for their types, with coded text in UTF-8',
  read(cursor: Cursor): Payload | Fault {
    const hex = opaque.read(cursor);
    if (hex instanceof Fault) return hex;
    const value = Buffer.from(hex, 'hex');
    const known = CONTENT_TYPES.find(({ code }) => code === value[0]);
    if (!known) return RESERVED;
    const content = known.coding.read(value.subarray(1));
    return content ? ({ type: known.type, ...content } as Payload) : { type: 'MALFORMED', hex };
  },
  write(value: unknown): Buffer | undefined {
    if (typeof value !== 'object' || value === null || !('type' in value)) return undefined;
    const known = CONTENT_TYPES.find(({ type }) => type === value.type);
    const data = known?.coding.write(value);
    return known && data && opaque.write(Buffer.concat([Buffer.of(known.code), data]).toString('hex'));
  },
};
