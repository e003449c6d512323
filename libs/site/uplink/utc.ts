/** Turns the relay's steady times into UTC, at the last moment before they leave it. */
import { Event } from '../../api/monp/gateway/v1/events.js';
import type { OutboxRecord } from '../../api/monp/gateway/v1/uplink.js';
import { UploadBurstRequest } from '../../api/monp/gateway/v1/voice_uplink.js';
import type { Clock } from '../clock.js';
import type { Request } from './sender.js';

interface Codec<Message> {
  decode(bytes: Uint8Array): Message;
  encode(message: Message): { finish(): Uint8Array };
}

export function requestInUtc(clock: Clock, request: Request): Request {
  if (clock.isUtc) return request;
  if (request.$case === 'events') {
    const records = request.value.records.map((record) => recordInUtc(clock, record));
    return { $case: 'events', value: clock.inUtc({ ...request.value, records }) };
  }
  if (request.$case !== 'emergencies') return clock.inUtc(request);
  // 0 stands for a time that is absent.
  const inUtc = (steady: number): number => steady && Math.max(0, clock.toUtc(steady));
  const records = request.value.records.map((record) => ({
    ...record,
    raisedAtMs: inUtc(record.raisedAtMs),
    endedAtMs: inUtc(record.endedAtMs),
  }));
  return { $case: 'emergencies', value: { ...request.value, records } };
}

export function uploadInUtc(clock: Clock, upload: Buffer): Buffer {
  return clock.isUtc ? upload : encodedInUtc(clock, UploadBurstRequest, upload);
}

function recordInUtc(clock: Clock, { record }: OutboxRecord): OutboxRecord {
  return {
    record: record?.$case === 'event' ? { ...record, value: encodedInUtc(clock, Event, record.value) } : record,
  };
}

/** What cannot be read goes as it is, for the dispatcher to report. */
function encodedInUtc<Message>(clock: Clock, codec: Codec<Message>, bytes: Buffer): Buffer {
  try {
    return Buffer.from(codec.encode(clock.inUtc(codec.decode(bytes))).finish());
  } catch {
    return bytes;
  }
}
