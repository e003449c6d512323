/** Floor control messages as RTCP APP packets: TS 24.380 clauses 8.1 and 8.2. */
import { Buffer } from 'node:buffer';
import { type FloorMessage, REJECT_CAUSES, type RejectCause, type Requester } from './messages.js';

const VERSION = 2;
const APP = 204;
const NAME = 'MCPT';
const HEADER_OCTETS = 12;
const MAX_ID_OCTETS = 255;
const FIRST_LONG_FIELD = 192;
const POSITION_UNKNOWN = 255;

const SUBTYPES: Record<FloorMessage['type'], number> = {
  FLOOR_REQUEST: 0,
  FLOOR_GRANTED: 1,
  FLOOR_TAKEN: 2,
  FLOOR_DENY: 3,
  FLOOR_RELEASE: 4,
  FLOOR_QUEUE_POSITION_REQUEST: 8,
  FLOOR_QUEUE_POSITION_INFO: 9,
};

const FIELD = {
  priority: 0,
  duration: 1,
  rejectCause: 2,
  queueInfo: 3,
  grantedParty: 4,
  userId: 6,
  queueSize: 7,
  queuedUserId: 9,
  indicator: 13,
  ssrc: 14,
} as const;

interface Field {
  id: number;
  value: Buffer;
}

/** A user ID as others will read it, since a field holds only so much. */
export function asCarried(userId: string): string {
  return Buffer.from(userId).toString('utf8', 0, MAX_ID_OCTETS);
}

export function encodeFloor(message: FloorMessage): Buffer {
  const fields = fieldsOf(message).flatMap((field) => (field ? [padded(field)] : []));
  const packet = Buffer.concat([Buffer.alloc(HEADER_OCTETS), ...fields]);
  packet.writeUInt8((VERSION << 6) | SUBTYPES[message.type], 0);
  packet.writeUInt8(APP, 1);
  packet.writeUInt16BE(packet.length / 4 - 1, 2);
  packet.writeUInt32BE(message.ssrc, 4);
  packet.write(NAME, 8, 'latin1');
  return packet;
}

/** 8.1.1: a datagram may hold several messages. Whatever is malformed, or not for off-network use, is left out. */
export function decodeFloor(datagram: Uint8Array): FloorMessage[] {
  const messages: FloorMessage[] = [];
  let rest = Buffer.from(datagram.buffer, datagram.byteOffset, datagram.length);
  while (rest.length >= 4 && rest.readUInt8(0) >> 6 === VERSION) {
    const octets = (rest.readUInt16BE(2) + 1) * 4;
    if (octets > rest.length) break;
    const message = readPacket(rest.subarray(0, octets));
    if (message) messages.push(message);
    rest = rest.subarray(octets);
  }
  return messages;
}

function fieldsOf(message: FloorMessage): (Field | undefined)[] {
  const user = text(FIELD.userId, message.userId);
  const indicator = word(FIELD.indicator, message.indicator);
  switch (message.type) {
    case 'FLOOR_REQUEST':
      return [word(FIELD.priority, message.priority << 8), user, indicator];
    case 'FLOOR_GRANTED':
      return [
        word(FIELD.duration, message.duration),
        source(message.granteeSsrc),
        word(FIELD.priority, message.priority << 8),
        user,
        word(FIELD.queueSize, message.queue.length),
        ...message.queue.flatMap(({ ssrc, userId, priority }, index) => queued(ssrc, userId, index + 1, priority)),
        indicator,
      ];
    case 'FLOOR_TAKEN':
      return [user, indicator, source(message.ssrc)];
    case 'FLOOR_DENY':
      return [word(FIELD.rejectCause, REJECT_CAUSES[message.cause]), user, indicator];
    case 'FLOOR_RELEASE':
    case 'FLOOR_QUEUE_POSITION_REQUEST':
      return [user, indicator];
    case 'FLOOR_QUEUE_POSITION_INFO':
      return [user, ...queued(message.queuedSsrc, message.queuedUserId, message.position, message.priority), indicator];
  }
}

function queued(ssrc: number | undefined, userId: string, position: number, priority: number): (Field | undefined)[] {
  return [source(ssrc), text(FIELD.queuedUserId, userId), word(FIELD.queueInfo, (position << 8) | priority)];
}

function word(id: number, value: number | undefined): Field | undefined {
  return value === undefined ? undefined : { id, value: Buffer.of(value >> 8, value & 0xff) };
}

function text(id: number, value: string | undefined): Field | undefined {
  return value === undefined ? undefined : { id, value: Buffer.from(value).subarray(0, MAX_ID_OCTETS) };
}

function source(ssrc: number | undefined): Field | undefined {
  if (ssrc === undefined) return undefined;
  const value = Buffer.alloc(6);
  value.writeUInt32BE(ssrc);
  return { id: FIELD.ssrc, value };
}

function padded({ id, value }: Field): Buffer {
  return Buffer.concat([Buffer.of(id, value.length), value], wholeWords(2 + value.length));
}

function wholeWords(octets: number): number {
  return Math.ceil(octets / 4) * 4;
}

function readPacket(packet: Buffer): FloorMessage | undefined {
  if (packet.length < HEADER_OCTETS || packet[1] !== APP || packet.toString('latin1', 8, 12) !== NAME) return undefined;
  const first = packet.readUInt8(0);
  const padding = first & 0x20 ? packet.readUInt8(packet.length - 1) : 0;
  const fields = readFields(packet.subarray(HEADER_OCTETS, Math.max(0, packet.length - padding)));
  // The subtype's top bit asks for a Floor Ack, which is never sent off-network.
  const type = nameOf(SUBTYPES, first & 0x0f);
  return type && fields && readMessage(type, packet.readUInt32BE(4), fields);
}

/** 8.1.3 */
function readFields(body: Buffer): Field[] | undefined {
  const fields: Field[] = [];
  for (let at = 0; at + 4 <= body.length; ) {
    const id = body.readUInt8(at);
    const lengthOctets = id >= FIRST_LONG_FIELD ? 2 : 1;
    const start = at + 1 + lengthOctets;
    const end = start + body.readUIntBE(at + 1, lengthOctets);
    if (end > body.length) return undefined;
    fields.push({ id, value: body.subarray(start, end) });
    at = wholeWords(end);
  }
  return fields;
}

/** Fields may come in any order, and only the one that names the user must be there. */
function readMessage(type: FloorMessage['type'], ssrc: number, fields: Field[]): FloorMessage | undefined {
  const common = { ssrc, indicator: numbers(fields, FIELD.indicator)[0] };
  const [userId] = [...texts(fields, FIELD.userId), ...texts(fields, FIELD.grantedParty)];
  const sources = numbers(fields, FIELD.ssrc, 4);
  if (type === 'FLOOR_QUEUE_POSITION_INFO') {
    const [queuedUserId] = texts(fields, FIELD.queuedUserId);
    const [info = POSITION_UNKNOWN << 8] = numbers(fields, FIELD.queueInfo);
    const place = { queuedSsrc: sources[0], position: info >> 8, priority: info & 0xff };
    if (queuedUserId !== undefined) return { type, ...common, userId, queuedUserId, ...place };
    // The clauses differ on which field names the queued user.
    return userId === undefined ? undefined : { type, ...common, queuedUserId: userId, ...place };
  }
  if (userId === undefined) return undefined;
  const [priority = 0] = numbers(fields, FIELD.priority, 1);
  switch (type) {
    case 'FLOOR_REQUEST':
      return { type, ...common, userId, priority };
    case 'FLOOR_GRANTED': {
      // The SSRC field repeats: the grantee's, if it is there, comes before those of the queue.
      const granteeSsrc = sources.length > texts(fields, FIELD.queuedUserId).length ? sources.shift() : undefined;
      const [duration] = numbers(fields, FIELD.duration);
      return { type, ...common, userId, granteeSsrc, priority, duration, queue: readQueue(fields, sources) };
    }
    case 'FLOOR_DENY': {
      const cause: RejectCause = nameOf(REJECT_CAUSES, numbers(fields, FIELD.rejectCause)[0]) ?? 'other';
      return { type, ...common, userId, cause };
    }
    default:
      return { type, ...common, userId };
  }
}

function readQueue(fields: Field[], sources: number[]): Requester[] {
  const infos = numbers(fields, FIELD.queueInfo);
  return texts(fields, FIELD.queuedUserId).flatMap((userId, index) => {
    const ssrc = sources[index];
    return ssrc === undefined ? [] : [{ ssrc, userId, priority: (infos[index] ?? 0) & 0xff }];
  });
}

function numbers(fields: Field[], wanted: number, octets = 2): number[] {
  return fields.flatMap(({ id, value }) =>
    id === wanted && value.length >= octets ? value.readUIntBE(0, octets) : [],
  );
}

function texts(fields: Field[], wanted: number): string[] {
  return fields.flatMap(({ id, value }) => (id === wanted && value.length > 0 ? value.toString() : []));
}

function nameOf<Name extends string>(table: Record<Name, number>, value: number | undefined): Name | undefined {
  return (Object.keys(table) as Name[]).find((name) => table[name] === value);
}
