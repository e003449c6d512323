/** What really happened, taken from the radios themselves and from what reached each relay's aerial. */
import type { Alarm_Kind } from '../../../libs/api/monp/gateway/v1/alarms.js';
import { isEndedBy } from '../../../libs/calls/group/ended-priorities.js';
import { readAnnouncement } from '../../../libs/calls/group/messages.js';
import { isPriority, keyOf, outranks, type Stamp, sameStamp } from '../../../libs/calls/group/stamp.js';
import { type CallData, knowsCall } from '../../../libs/calls/group/state.js';
import type { HandsetStates } from '../../../libs/calls/handset.js';
import type { Received, Sender } from '../../../libs/calls/input.js';
import { isEmergencyRequest } from '../../../libs/calls/private/messages.js';
import type { Transition } from '../../../libs/calls/station.js';
import type { CallControlMessage, GroupCallEnd, Profile } from '../../../libs/monp/messages.js';
import type { Client } from '../../../libs/simulator/client.js';
import type { VirtualClock } from '../../../libs/simulator/clock.js';
import { ALARM_KINDS } from '../../../services/relay/emergencies/description.js';
import { isEnd } from '../../../services/relay/emergencies/endings.js';

/** One press of one user's button. Times are the world's. */
export interface TrueEmergency {
  kind: Alarm_Kind;
  userId: string;
  raisedAt: number;
  /** Of a priority. */
  stamp?: Stamp;
  /** A relay put this stamp on air, on behalf of a user at another scene. */
  isMirror?: boolean;
  /** When a person first ended it, wherever that was. */
  endedAt?: number;
  /** Every time that each relay heard it from a radio. */
  hearings: Map<string, number[]>;
  /** The relays that heard it, if only from another relay. */
  listeners: Set<string>;
  /** Every time that a relay heard it from another. */
  echoes: { relayId: string; at: number }[];
  /** The calls that it was announced in. */
  callIds: Set<number>;
  /** When each relay last heard its cancel, or its call announced with a later and lower type. */
  deniedAt: Map<string, number>;
}

export interface Setting {
  profile: Profile;
  isBridged: boolean;
}

export class Truth {
  readonly emergencies: TrueEmergency[] = [];
  readonly #clock: VirtualClock;
  readonly #setting: Setting;
  readonly #radios: Client<HandsetStates>[] = [];
  readonly #downgradedAt = new Map<string, number>();
  /** The call that each relay last heard announced, and since when it has heard no other. */
  readonly #calls = new Map<string, { callId: number; since: number }>();
  readonly #byKey = new Map<string, TrueEmergency>();

  constructor(clock: VirtualClock, setting: Setting) {
    this.#clock = clock;
    this.#setting = setting;
  }

  watch(radio: Client<HandsetStates>): void {
    this.#radios.push(radio);
    radio.observers.push((transition, heard) => this.#onStep(radio.settings.userId, transition, heard));
  }

  priorityOf(stamp: Stamp, { callId }: Pick<CallData, 'callId'>): TrueEmergency | undefined {
    return this.#byKey.get(`${keyOfStamp(stamp)} ${callId}`) ?? this.#byKey.get(keyOfStamp(stamp));
  }

  /** That user's latest. */
  alertOf(userId: string): TrueEmergency | undefined {
    return this.#byKey.get(userId);
  }

  lastChangeOfCall(relayId: string): number {
    return this.#calls.get(relayId)?.since ?? 0;
  }

  isHeldByRadio(emergency: TrueEmergency): boolean {
    return this.#radios.some((radio) => {
      const group = radio.stateOf('group');
      return knowsCall(group) && this.priorityOf(group.control.stamp, group.call) === emergency;
    });
  }

  /**
   * A person has pressed the button that lowers a call. That is their word for every priority of the type in it, or
   * mirrored in it, except to a relay that knows them to have had one of their own to end. A bridge also takes it as
   * their word for a peril that the emergency had replaced, if that was the same user's or was heard at two scenes.
   */
  onDowngrade(shown: Stamp, callId: number, by: string): void {
    const { callType } = shown;
    this.#downgradedAt.set(by, this.#clock.now);
    const { isBridged } = this.#setting;
    this.#end(this.priorityOf(shown, { callId }));
    const ofType = this.emergencies.filter(({ stamp }) => stamp?.callType === callType);
    const isReplaced = ({ stamp, userId, listeners }: TrueEmergency): boolean =>
      stamp !== undefined &&
      outranks(callType, stamp.callType) &&
      (listeners.size > 1 || ofType.some((each) => each.userId === userId));
    const standing = [...ofType, ...(isBridged ? this.emergencies.filter(isReplaced) : [])];
    const own = standing.filter(({ userId, endedAt }) => userId === by && endedAt === undefined);
    const isSpared = ({ listeners }: TrueEmergency): boolean =>
      !isBridged &&
      [...listeners].every((relayId) => own.at(-1)?.callIds.has(callId) && own.at(-1)?.hearings.has(relayId));
    const isInCall = (each: TrueEmergency): boolean => isBridged || each.callIds.has(callId);
    for (const each of [...own, ...standing.filter((other) => isInCall(other) && !isSpared(other))]) this.#end(each);
  }

  /** A person has hung up or downgraded this user's private call. */
  onPrivateEnd(userId: string): void {
    for (const each of this.emergencies)
      if (each.kind === 'KIND_PRIVATE_EMERGENCY' && each.userId === userId) this.#end(each);
  }

  /** A priority that a relay announces without having heard it is a mirror, even if its stamp is the original's. */
  onRelaySent(relayId: string, message: CallControlMessage): void {
    const announced = message.type === 'GROUP_CALL_ANNOUNCEMENT' && readAnnouncement(message, this.#setting.profile);
    if (!announced || !isPriority(announced.stamp)) return;
    const { call, stamp } = announced;
    const known = this.priorityOf(stamp, call);
    // In a call that two scenes share, it is the original.
    if (known?.callIds.has(call.callId)) known.listeners.add(relayId);
    if (known && (known.isMirror || known.listeners.has(relayId))) return;
    const mirror = { kind: ALARM_KINDS[stamp.callType], userId: stamp.changedBy, stamp, isMirror: true };
    const isOwn = this.emergencies.some(
      (each) => each.userId === mirror.userId && each.kind === mirror.kind && each.listeners.has(relayId),
    );
    const { listeners } = this.#raise(`${keyOfStamp(stamp)} ${call.callId}`, mirror);
    // It may be putting its own scene's priority back on air.
    if (isOwn) listeners.add(relayId);
  }

  onHeard(relayId: string, message: CallControlMessage, sender: Sender): void {
    const { now } = this.#clock;
    const heard = this.#toldOfBy(message);
    heard?.listeners.add(relayId);
    if (message.type === 'GROUP_CALL_ANNOUNCEMENT' && message.callId !== this.#calls.get(relayId)?.callId) {
      this.#calls.set(relayId, { callId: message.callId, since: now });
    }
    if (isEnd(message)) this.#onEndRepeated(message);
    if (sender.isRelay && heard) heard.echoes.push({ relayId, at: now });
    if (sender.isRelay) return;
    heard?.hearings.set(relayId, [...(heard.hearings.get(relayId) ?? []), now]);
    for (const denied of this.#deniedBy(message)) denied.deniedAt.set(relayId, now);
  }

  /** In `standard` an END names no priority, so its repeat also ends one that was raised since and is not dated later. */
  #onEndRepeated(end: GroupCallEnd): void {
    const pressedAt = this.#downgradedAt.get(end.lastUserToChangeCallType) ?? Infinity;
    for (const each of this.emergencies) {
      const { stamp, raisedAt, callIds } = each;
      if (stamp && raisedAt >= pressedAt && callIds.has(end.callId) && isEndedBy(stamp, end)) this.#end(each);
    }
  }

  #toldOfBy(message: CallControlMessage): TrueEmergency | undefined {
    if (message.type === 'GROUP_EMERGENCY_ALERT') return this.alertOf(message.originatingUserId);
    if (message.type === 'PRIVATE_CALL_SETUP_REQUEST' && isEmergencyRequest(message)) {
      return this.#byKey.get(`private ${message.callerId}`) ?? this.#byKey.get(`private ${message.calleeId}`);
    }
    const announced = message.type === 'GROUP_CALL_ANNOUNCEMENT' && readAnnouncement(message, this.#setting.profile);
    if (!announced || !isPriority(announced.stamp)) return undefined;
    const { stamp, call } = announced;
    const emergency = this.priorityOf(stamp, call);
    emergency?.callIds.add(call.callId);
    return emergency;
  }

  #deniedBy(message: CallControlMessage): TrueEmergency[] {
    if (message.type === 'GROUP_EMERGENCY_ALERT_CANCEL') return [this.alertOf(message.originatingUserId) ?? []].flat();
    const announced = message.type === 'GROUP_CALL_ANNOUNCEMENT' && readAnnouncement(message, this.#setting.profile);
    if (!announced) return [];
    const { callType, changedAt } = announced.stamp;
    return this.emergencies
      .filter(({ callIds }) => callIds.has(announced.call.callId))
      .filter(({ stamp }) => stamp && outranks(stamp.callType, callType) && changedAt >= stamp.changedAt);
  }

  #onStep(userId: string, transition: Transition<HandsetStates>, heard?: Received<CallControlMessage>): void {
    if (transition.kind === 'group' && knowsCall(transition.state)) {
      const { stamp } = transition.state.control;
      const announced =
        heard?.message.type === 'GROUP_CALL_ANNOUNCEMENT' &&
        readAnnouncement(heard.message, this.#setting.profile)?.stamp;
      const isOwn = stamp.changedBy === userId && !(announced && sameStamp(announced, stamp));
      const isNew = !knowsCall(transition.before) || !sameStamp(transition.before.control.stamp, stamp);
      if (isPriority(stamp) && isOwn && isNew && !this.priorityOf(stamp, transition.state.call)) {
        this.#raise(keyOfStamp(stamp), { kind: ALARM_KINDS[stamp.callType], userId, stamp });
      }
    }
    for (const effect of transition.effects) {
      // A RELEASE gives no reason, so a radio that gives up by itself cannot be told from a person who hangs up.
      if (effect.type === 'send' && effect.message.type === 'PRIVATE_CALL_RELEASE') this.onPrivateEnd(userId);
      const event = effect.type === 'event' ? effect.event : undefined;
      if (event?.type === 'privateEmergencyRaised' || (event?.type === 'privateCallStarted' && event.call.emergency)) {
        this.#raise(`private ${userId}`, { kind: 'KIND_PRIVATE_EMERGENCY', userId });
      } else if (transition.kind === 'ownAlert' && event?.type === 'alertRaised') {
        this.#raise(userId, { kind: 'KIND_ALERT', userId });
      } else if (transition.kind === 'ownAlert' && event?.type === 'alertCancelled') this.#end(this.alertOf(userId));
    }
  }

  #raise(key: string, what: Pick<TrueEmergency, 'kind' | 'userId' | 'stamp' | 'isMirror'>): TrueEmergency {
    const emergency = {
      ...what,
      raisedAt: this.#clock.now,
      hearings: new Map(),
      listeners: new Set<string>(),
      echoes: [],
      callIds: new Set<number>(),
      deniedAt: new Map(),
    };
    this.emergencies.push(emergency);
    this.#byKey.set(key, emergency);
    return emergency;
  }

  #end(emergency: TrueEmergency | undefined): void {
    if (emergency) emergency.endedAt ??= this.#clock.now;
  }
}

function keyOfStamp(stamp: Stamp): string {
  return JSON.stringify([stamp.changedBy, stamp.callType, keyOf(stamp)]);
}
