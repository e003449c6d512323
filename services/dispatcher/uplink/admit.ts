/** Checks what a relay sends, puts it under the relay's own ID whatever it claims, and adds names and positions. */

import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Hello, PictureChange } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Roster } from '../../../libs/provisioning/roster.js';
import { messageIn } from '../events/messages.js';
import type { Limits } from '../limits.js';
import type { Change } from '../picture/changes.js';
import { invalid, messageOf, Refused } from '../refusal.js';
import { encode, jsonOf, messageType, NO_EVENT } from '../schema.js';
import { addNames } from '../user-names.js';
import { addPositions } from './positions.js';

const EVENT = messageType('Event');
const NOTICE = messageType('Notice');
/** Part of a message is stored beside the log, which only counts its records. A text that is too long is cut instead. */
const MAX_MESSAGE_BYTES = 16 * 1024;
const DISPATCHER_KINDS = new Set<NonNullable<Event['kind']>['$case']>([
  'relayUp',
  'relayDown',
  'alertClosed',
  'commandHandled',
  'commandUnanswered',
  'alarmOpened',
  'alarmChanged',
  'alarmTaken',
  'alarmClosed',
  'talkPressed',
  'messagesRead',
]);

export function checkHello({ relayId, epoch, groups, heartbeat }: Hello, limits: Limits): void {
  if (!/^[\w.-]{1,64}$/.test(relayId)) {
    throw invalid('hello.relay_id', '1 to 64 letters, digits, dots, dashes and underscores', relayId);
  }
  checkEpoch('hello.epoch', epoch);
  if (!heartbeat) throw new Refused('INVALID_REQUEST', 'hello.heartbeat: required');
  if (groups.length > limits.groupsPerRelay) {
    throw new Refused('LIMIT_REACHED', `hello.groups: at most ${limits.groupsPerRelay}, got ${groups.length}`);
  }
}

export function checkEpoch(field: string, epoch: string): void {
  if (!/^[0-9a-f]{16}$/i.test(epoch)) throw invalid(field, '16 hex digits', epoch);
}

/** The relay's own bytes are kept, with corrections appended, so that what this build does not know survives. */
export function admitEvent(
  relayId: string,
  roster: Roster,
  sent: Buffer,
): { event: Event; bytes: Buffer } | { problem: string } {
  try {
    const event = Event.decode(sent);
    if (event.kind && DISPATCHER_KINDS.has(event.kind.$case)) {
      return { problem: `only the dispatcher reports ${event.kind.$case}` };
    }
    if (
      event.kind?.$case.startsWith('message') &&
      sent.length - Buffer.byteLength(messageIn(event)?.text ?? '') > MAX_MESSAGE_BYTES
    ) {
      return { problem: `a message has over ${MAX_MESSAGE_BYTES} octets besides its text` };
    }
    const corrected = [
      setRelayIds(event.kind, relayId),
      addNames(EVENT, event, roster),
      addPositions(event.kind),
    ].includes(true);
    const corrections = { relayId, userName: event.userName, kind: corrected ? event.kind : undefined };
    const bytes = Buffer.concat([sent, encode(Event, { ...NO_EVENT, ...corrections })]);
    // One event with no JSON form, such as one dated after 9999, would otherwise break every page that holds it.
    jsonOf(EVENT, bytes);
    return { event, bytes };
  } catch (error) {
    return { problem: messageOf(error) };
  }
}

export function admitChange(
  relayId: string,
  roster: Roster,
  { notice, version }: PictureChange,
): Change | { problem: string } {
  if (!notice?.entry || notice.entry.$case === 'relay' || notice.entry.$case === 'alarm')
    return { problem: 'its kind is not one that a relay may send' };
  try {
    setRelayIds(notice.entry, relayId);
    addNames(NOTICE, notice, roster);
    addPositions(notice.entry);
    jsonOf(NOTICE, encode(Notice, notice));
    return { entry: notice.entry, removed: notice.removed, version };
  } catch (error) {
    return { problem: messageOf(error) };
  }
}

/** Sets `relayId` at any depth of a decoded message. Answers whether that changed anything. */
function setRelayIds(value: unknown, relayId: string): boolean {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return false;
  let changed = false;
  if ('relayId' in value && value.relayId !== relayId) {
    value.relayId = relayId;
    changed = true;
  }
  // A mirrored burst's origin is another relay.
  for (const key in value) changed = (key !== 'origin' && setRelayIds(Reflect.get(value, key), relayId)) || changed;
  return changed;
}
