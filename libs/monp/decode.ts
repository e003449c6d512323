/** Bytes to messages, by the receiving rules of TS 24.379 Annex I. Bad input is a value: nothing here throws. */

import { type Cursor, Fault, RESERVED, skipUnknown } from './formats.js';
import { LAYOUTS } from './layouts.js';
import { type Message, PROFILES, type Profile } from './messages.js';
import type { Field, Layout, Table } from './table.js';

export interface DecodeError {
  code: 'empty' | 'reserved-type' | 'truncated' | 'empty-field' | 'reserved-value';
  /** Where the faulty IE or type octet begins, counted from 0 at the start of the datagram. */
  offset: number;
  field?: string;
  messageType?: string;
  /** Another profile under which the same datagram parses: a hint that one end is set to the wrong one. */
  readableAs?: Profile;
}

export type Decoded<Read = Message> = { ok: true; message: Read } | { ok: false; error: DecodeError };

/** A message being filled in. */
type Values = Record<string, unknown>;

/** Reads one UDP payload. The result shares no memory with `bytes`. */
export function decode(bytes: Uint8Array, profile: Profile): Decoded {
  if (bytes.length === 0) return { ok: false, error: { code: 'empty', offset: 0 } };
  const buffer = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const decoded = decodeBy<Message>(LAYOUTS[profile], buffer);
  if (decoded.ok) return decoded;
  const readableAs = PROFILES.find((other) => other !== profile && decodeBy(LAYOUTS[other], buffer).ok);
  return readableAs ? { ok: false, error: { ...decoded.error, readableAs } } : decoded;
}

/** `Read` is the type that the table's rows were checked against. */
export function decodeBy<Read>(table: Table, bytes: Buffer): Decoded<Read> {
  const values: Values = {};
  const error = readMessage({ bytes, offset: 0 }, table, values);
  return error ? { ok: false, error } : { ok: true, message: values as Read };
}

function readMessage(cursor: Cursor, table: Table, values: Values): DecodeError | undefined {
  const offset = cursor.offset++;
  const code = cursor.bytes[offset];
  if (code === undefined) return { code: 'truncated', offset };
  const layout = table.byCode.get(code);
  if (!layout) return { code: 'reserved-type', offset };
  values.type = layout.type;
  if (!layout.carries) return readUntagged(cursor, layout, values) ?? readTagged(cursor, layout, values);

  const inner: Values = {};
  values.inner = inner;
  const error = readMessage(cursor, layout.carries, inner);
  return error && { field: 'inner', messageType: layout.type, ...error };
}

/** The IEs known by their position. A fault in a mandatory one discards the message. */
function readUntagged(cursor: Cursor, layout: Layout, values: Values): DecodeError | undefined {
  for (const field of layout.fields) {
    if (field.tag) break;
    const offset = cursor.offset;
    const value = field.format.read(cursor);
    if (!(value instanceof Fault)) values[field.name] = value;
    else if (!field.optional) return { code: value.code, offset, field: field.name, messageType: layout.type };
  }
  return undefined;
}

/**
 * The IEs known by their IEI, in any order. An unknown one is skipped, an empty or truncated one is absent, and of
 * repeats the first counts. Only a reserved value discards the message.
 */
function readTagged(cursor: Cursor, layout: Layout, values: Values): DecodeError | undefined {
  while (cursor.offset < cursor.bytes.length) {
    const { offset } = cursor;
    const field = enterTagged(cursor, layout);
    if (!field) continue;
    const value = field.format.read(cursor);
    if (Object.hasOwn(values, field.name) && !field.repeats) continue;
    if (value === RESERVED) return { code: 'reserved-value', offset, field: field.name, messageType: layout.type };
    if (value instanceof Fault) continue;
    const earlier = values[field.name];
    if (Array.isArray(earlier)) earlier.push(value);
    else values[field.name] = field.repeats ? [value] : value;
  }
  return undefined;
}

/** Steps to the value of the next tagged IE, or over the whole of one that is unknown. */
export function enterTagged(cursor: Cursor, layout: Layout): Field | undefined {
  const iei = cursor.bytes.readUInt8(cursor.offset);
  const field = layout.byIei.get(iei);
  if (!field?.tag?.isHalfOctet) cursor.offset++;
  if (!field) skipUnknown(cursor, iei);
  return field;
}

/** One line for a log or a terminal. It quotes nothing from the datagram. */
export function describeDecodeError(error: DecodeError): string {
  const hint = error.readableAs ? `; it parses under the ${error.readableAs} profile` : '';
  return describeCause(error) + hint;
}

function describeCause({ code, offset, field, messageType }: DecodeError): string {
  const place = `${field} of ${messageType} at offset ${offset}`;
  switch (code) {
    case 'empty':
      return 'the datagram is empty';
    case 'reserved-type':
      return `the message type ${messageType ? `inside ${messageType} ` : ''}at offset ${offset} is reserved`;
    case 'truncated':
      return `${place} runs past the end of the datagram`;
    case 'empty-field':
      return `${place} is mandatory but empty`;
    case 'reserved-value':
      return `${place} has a reserved value`;
  }
}
