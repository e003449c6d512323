/** What `decode` has to say of one message, before it is put as text or JSON. */
import type { Datagram } from '../../../libs/capture/capture.js';
import { NANOSECONDS_PER_SECOND } from '../../../libs/capture/frame.js';
import { type DecodeError, decode, describeDecodeError } from '../../../libs/monp/decode.js';
import { type Cursor, Fault } from '../../../libs/monp/formats.js';
import { LAYOUTS } from '../../../libs/monp/layouts.js';
import type { Message, Profile } from '../../../libs/monp/messages.js';
import type { Table } from '../../../libs/monp/table.js';
import { describeFlaw } from './losses.js';

const LAST_SECOND_OF_9999 = 253_402_300_799;

export type Packet = Omit<Datagram, 'time' | 'payload' | 'length' | 'flaw'> & { time?: string };

interface Failure extends Partial<Omit<DecodeError, 'code'>> {
  code: DecodeError['code'] | NonNullable<Datagram['flaw']>;
  message: string;
  /** The fields before the fault. */
  readable?: object;
  hex: string;
}

export type Reading = { packet?: Packet; line?: number } & ({ message: Message } | { error: Failure });

export function readPayload(payload: Buffer, profile: Profile): Reading {
  const decoded = decode(payload, profile);
  if (decoded.ok) return { message: decoded.message };
  return { error: { ...decoded.error, message: describeDecodeError(decoded.error), ...remains(payload, profile) } };
}

/** Part of a datagram is never decoded as a message: it could parse, and lack the optional fields that were sent. */
export function readDatagram(datagram: Datagram, profile: Profile): Reading {
  const { frame, time, payload, length, flaw, ...addresses } = datagram;
  const packet = { frame, time: time === undefined ? undefined : formatNanoseconds(time), ...addresses };
  if (!flaw) return { ...readPayload(payload, profile), packet };
  const message = describeFlaw(flaw, payload, length);
  return { error: { code: flaw, message, ...remains(payload, profile) }, packet };
}

function remains(bytes: Buffer, profile: Profile): Pick<Failure, 'readable' | 'hex'> {
  return { readable: leadingFields({ bytes, offset: 0 }, LAYOUTS[profile]), hex: bytes.toString('hex') };
}

function leadingFields(cursor: Cursor, table: Table): object | undefined {
  const layout = table.byCode.get(cursor.bytes[cursor.offset++] ?? -1);
  if (!layout) return undefined;
  const values: Record<string, unknown> = { type: layout.type };
  const inner = layout.carries && leadingFields(cursor, layout.carries);
  if (inner) values.inner = inner;
  for (const { name, format, tag } of layout.fields) {
    if (tag) break;
    const value = format.read(cursor);
    if (value instanceof Fault) break;
    values[name] = value;
  }
  return values;
}

/** ISO 8601 in UTC, if the year has four digits. */
export function formatSeconds(seconds: number): string | undefined {
  if (seconds < 0 || seconds > LAST_SECOND_OF_9999) return undefined;
  return new Date(seconds * 1000).toISOString().replace('.000', '');
}

function formatNanoseconds(time: bigint): string | undefined {
  if (time < 0n) return undefined;
  const fraction = String(time % NANOSECONDS_PER_SECOND)
    .padStart(9, '0')
    .replace(/000$/, '');
  return formatSeconds(Number(time / NANOSECONDS_PER_SECOND))?.replace('Z', `.${fraction}Z`);
}
