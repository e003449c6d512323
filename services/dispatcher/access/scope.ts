/**
 * What a caller may see and do once it is in. A token that is limited to groups gets what concerns those groups, and
 * what concerns no group (private calls above all) at the relays that serve one of them.
 */
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Command } from '../../../libs/api/monp/gateway/v1/commands.js';
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Notice, Radio, Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import { belongsToRelay } from '../events/belonging.js';
import type { LoggedEvent } from '../events/event-log.js';
import type { PictureEntry } from '../picture/entries.js';
import { quote, Refused } from '../refusal.js';
import { encode } from '../schema.js';
import { type Caller, hasRole } from './caller.js';

export function seesRelay({ groups }: Caller, relay: Relay | undefined): boolean {
  return !groups || (relay?.groups.some(({ id }) => groups.has(id)) ?? false);
}

export function withOwnGroups({ groups }: Caller, relay: Relay): Relay {
  return groups ? { ...relay, groups: relay.groups.filter(({ id }) => groups.has(id)) } : relay;
}

/** A radio belongs to the group on which it was last heard. */
export function seesEntry({ groups }: Caller, entry: PictureEntry, seesItsRelay: boolean): boolean {
  if (!groups) return true;
  const groupId = groupOf(entry);
  return groupId === '' ? seesItsRelay : groups.has(groupId);
}

/** A radio, less the position and the status that it sent to other groups than the caller's. */
export function withOwnNews({ groups }: Caller, radio: Radio): Radio {
  const isHidden = (groupId: string): boolean => groups !== undefined && groupId !== '' && !groups.has(groupId);
  return {
    ...radio,
    ...(isHidden(radio.positionGroupId) && { position: undefined, positionAt: undefined, positionGroupId: '' }),
    ...(isHidden(radio.statusGroupId) && { status: undefined, statusAt: undefined, statusGroupId: '' }),
  };
}

/** A private emergency is seen wherever one of its relays is, and so is one on a group that the relay does not serve. */
export function seesAlarm({ groups }: Caller, alarm: Alarm, seesRelayId: (relayId: string) => boolean): boolean {
  if (!groups || groups.has(alarm.groupId)) return true;
  return alarm.relays.some(
    ({ relayId, unservedGroup }) => (alarm.groupId === '' || unservedGroup) && seesRelayId(relayId),
  );
}

/** The event as the caller may read it, encoded; undefined if it may not. */
export function visibleEvent(caller: Caller, { event, bytes, relay }: LoggedEvent): Buffer | undefined {
  if (!caller.groups) return bytes;
  if (caller.groups.has(event.groupId)) return bytes;
  if (!belongsToRelay(event)) return undefined;
  const { kind } = event;
  // MCData on an address that groups share may be any group's, and is no emergency.
  if (!seesRelay(caller, relay) || kind?.$case === 'mcdataHeard') return undefined;
  if (kind?.$case !== 'relayUp' && kind?.$case !== 'relayDown') return bytes;
  return encode(Event, { ...event, kind: { $case: kind.$case, value: withOwnGroups(caller, kind.value) } });
}

/** `named` is the relay that the command is bound to, if it is bound to one yet. */
export function forbiddenCommand(
  caller: Caller,
  { value: target }: NonNullable<Command['action']>,
  named: { id: string; relay: Relay | undefined } | undefined,
): Refused | undefined {
  const forbid = (why: string): Refused => new Refused('FORBIDDEN', `token ${caller.name} ${why}`);
  if (!hasRole(caller, 'operator')) return forbid(`is a ${caller.role}'s, and a command takes an operator's`);
  if (!caller.groups) return undefined;
  if ('groupId' in target && target.groupId !== '') {
    return caller.groups.has(target.groupId) ? undefined : forbid(`is not for group ${quote(target.groupId)}`);
  }
  return !named || seesRelay(caller, named.relay) ? undefined : forbid(`has no group at relay ${quote(named.id)}`);
}

/** One subscriber's share of the picture. It must be given every notice, in order, and each relay before its entries. */
export class PictureScope {
  readonly #caller: Caller;
  readonly #relays = new Set<string>();
  /** The radios that the subscriber holds, as they were sent. No more than the picture has. */
  readonly #radios = new Map<string, PictureEntry>();

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** The notice to send in its place, if any. Throws if the subscriber has to start again. */
  visible(notice: Notice): Notice | undefined {
    const { entry } = notice;
    if (!this.#caller.groups) return notice;
    if (!entry) return undefined;
    if (entry.$case === 'relay') return this.#visibleRelay(notice, entry.value);
    if (entry.$case === 'alarm')
      return seesAlarm(this.#caller, entry.value, (id) => this.#relays.has(id)) ? notice : undefined;
    const sees = seesEntry(this.#caller, entry, this.#relays.has(entry.value.relayId));
    if (entry.$case !== 'radio') return sees ? notice : undefined;

    const key = `${entry.value.relayId} ${entry.value.userId}`;
    const held = this.#radios.get(key);
    const own = { ...entry, value: withOwnNews(this.#caller, entry.value) };
    if (sees && !notice.removed) this.#radios.set(key, own);
    else this.#radios.delete(key);
    // One that has moved to another group leaves the picture, without saying where to.
    return sees ? { ...notice, entry: own } : held && { entry: held, removed: true };
  }

  #visibleRelay(notice: Notice, relay: Relay): Notice | undefined {
    if (seesRelay(this.#caller, relay)) {
      this.#relays.add(relay.id);
      return { ...notice, entry: { $case: 'relay', value: withOwnGroups(this.#caller, relay) } };
    }
    if (!this.#relays.has(relay.id)) return undefined;
    throw new Refused('UNAVAILABLE', `relay ${relay.id} no longer serves this token's groups; subscribe again`);
  }
}

function groupOf(entry: PictureEntry): string {
  switch (entry.$case) {
    case 'alert':
    case 'call':
      return entry.value.groupId;
    case 'radio':
      return entry.value.lastGroupId;
    case 'privateCall':
      return '';
  }
}
