/** What the alarm list and the air promise, checked against the truth. */
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import { readAnnouncement } from '../../../libs/calls/group/messages.js';
import type { CallControlMessage, Profile } from '../../../libs/monp/messages.js';
import type { VirtualClock } from '../../../libs/simulator/clock.js';
import { isHeard } from '../../../services/dispatcher/alarms/alarm-state.js';
import type { ControlRoom } from './control-room.js';
import type { TrueEmergency, Truth } from './truth.js';
import type { SimulatedUplink } from './uplink.js';

/** Longer than any message takes to cross a link and come back. Two relays' events that are closer have no known order. */
export const SETTLE_MS = 3000;
/** A relay holds an emergency to be live for at least this long after hearing it. */
const LIVE_FOR_MS = 20_000;
/** TFE1. */
const ALERT_LIFETIME_MS = 30_000;

type Subject = Pick<Alarm, 'kind' | 'userId'>;

export class Promises {
  /** The first that was broken. */
  broken: string | undefined;
  readonly #clock: VirtualClock;
  readonly #truth: Truth;
  readonly #room: ControlRoom;
  readonly #uplinks: SimulatedUplink[];
  /** The emergencies that a relay has heard and has had time to tell of. */
  readonly #told = new Set<TrueEmergency>();
  readonly #closings: (Subject & { at: number })[] = [];
  readonly #soundings: Subject[] = [];
  readonly #restarts: { relayId: string; at: number }[] = [];

  constructor(clock: VirtualClock, truth: Truth, room: ControlRoom, uplinks: SimulatedUplink[]) {
    this.#clock = clock;
    this.#truth = truth;
    this.#room = room;
    this.#uplinks = uplinks;
    room.onSounded = (alarm): void => this.#onSounded(alarm);
  }

  onClosed({ kind, userId }: Alarm): void {
    this.#closings.push({ kind, userId, at: this.#clock.now });
  }

  onRestart(relayId: string): void {
    this.#restarts.push({ relayId, at: this.#clock.now });
  }

  /** To be called often. */
  checkAlarms(): void {
    const { alarms } = this.#room;
    for (const emergency of this.#truth.emergencies) {
      if (emergency.isMirror) continue;
      const alarm = alarms.find(isAbout(emergency));
      const lastHeard = this.#settledHearingsOf(emergency);
      if (lastHeard.size > 0) this.#told.add(emergency);
      if (!this.#told.has(emergency)) continue;
      this.#checkShown(emergency, alarm);
      for (const [relayId, heardAt] of lastHeard) this.#checkLive(emergency, alarm, relayId, heardAt);
      if (alarm) this.#checkEnding(emergency, alarm);
    }
  }

  /** A relay may repeat what it has no reason to doubt. In `rel13-draft` the radios' list of ended priorities guards them. */
  onRelaySent(relayId: string, message: CallControlMessage, profile: Profile): void {
    if (message.type === 'GROUP_EMERGENCY_ALERT') {
      const alert = this.#truth.alertOf(message.originatingUserId);
      if (alert && this.#isKnownCancelled(alert)) this.#break(`${relayId} repeats a cancelled alert`, alert);
    }
    const announced = message.type === 'GROUP_CALL_ANNOUNCEMENT' && readAnnouncement(message, profile);
    const emergency = announced && profile === 'standard' && this.#truth.priorityOf(announced.stamp, announced.call);
    if (!emergency || emergency.isMirror || this.#truth.isHeldByRadio(emergency)) return;
    const lastHeard = emergency.hearings.get(relayId)?.at(-1) ?? Infinity;
    // A relay remembers what has ended only in the call that it was in last.
    if ((emergency.deniedAt.get(relayId) ?? -Infinity) > Math.max(lastHeard, this.#truth.lastChangeOfCall(relayId))) {
      this.#break(`${relayId} announces an emergency that all radios have left`, emergency);
    }
  }

  #checkShown(emergency: TrueEmergency, alarm: Alarm | undefined): void {
    if (alarm || this.#isClosed(emergency)) return;
    this.#break('an emergency has no alarm, and nobody closed one after it was raised', emergency);
  }

  #isClosed(emergency: TrueEmergency): boolean {
    return this.#closings.filter(isAbout(emergency)).some(({ at }) => at >= this.#beginningOf(emergency));
  }

  /** A private emergency is not repeated, so its call says how long it lives. */
  #checkLive(emergency: TrueEmergency, alarm: Alarm | undefined, relayId: string, heardAt: number): void {
    if (emergency.kind === 'KIND_PRIVATE_EMERGENCY' || emergency.endedAt !== undefined) return;
    if (this.#clock.now - heardAt > LIVE_FOR_MS || (alarm && isHeard(alarm))) return;
    if (emergency.deniedAt.has(relayId) || this.#successorOf(emergency)) return;
    this.#break(`${relayId} hears an emergency whose alarm is ${alarm?.onAir ?? 'closed'}`, emergency);
  }

  #checkEnding(emergency: TrueEmergency, alarm: Alarm): void {
    if (alarm.onAir !== 'ON_AIR_ENDED_BY_PERSON' || emergency.endedAt !== undefined) return;
    const others = this.#truth.emergencies.filter(isAbout(emergency));
    const isOutdated = others.some(({ endedAt = -Infinity }) => endedAt > emergency.raisedAt - SETTLE_MS);
    // Once its own alarm is closed, a late report of an earlier emergency has the new alarm to itself.
    if (!isOutdated && !this.#isClosed(emergency))
      this.#break(`an alarm says that ${alarm.endedBy} ended what nobody ended`, emergency);
  }

  #onSounded(alarm: Alarm): void {
    const emergencies = this.#truth.emergencies.filter(isAbout(alarm));
    if (emergencies.length === 0) return;
    this.#soundings.push(alarm);
    const allowed = emergencies.reduce((sum, each) => sum + this.#occasionsOf(each), 0);
    const count = this.#soundings.filter(isAbout(alarm)).length;
    if (count > allowed) this.#break(`an alarm has sounded ${count} times, for ${allowed} occasions`, alarm);
  }

  /** It is news once, and again when it is heard after a silence, a restart or any sign of its end, or outlasts a closing. */
  #occasionsOf(emergency: TrueEmergency): number {
    const { hearings, listeners, echoes, deniedAt, raisedAt, isMirror } = emergency;
    const overAt = Math.min(emergency.endedAt ?? Infinity, this.#successorOf(emergency)?.raisedAt ?? Infinity);
    if (listeners.size === 0 || (isMirror && this.#isLiveAtOrigin(emergency))) return 0;
    const returns = [...hearings.values()].flatMap((times) =>
      times.filter((at, index) => at > overAt || at - (times[index - 1] ?? raisedAt) > LIVE_FOR_MS),
    );
    const lateEchoes = echoes.filter(
      ({ relayId, at }) => at - (hearings.get(relayId)?.findLast((each) => each < at) ?? raisedAt) > LIVE_FOR_MS,
    );
    // A relay that is out of touch, or has heard the end, cannot vouch that what another now hears is the same emergency.
    const isSteady = ({ relay, upSince = Infinity }: SimulatedUplink): boolean =>
      !listeners.has(relay.id) || upSince <= raisedAt;
    const handovers = overAt === Infinity && !isMirror && this.#uplinks.every(isSteady) ? 0 : listeners.size - 1;
    const restarts = this.#restarts.filter(({ relayId, at }) => listeners.has(relayId) && at >= raisedAt);
    const closings = this.#closings.filter(isAbout(emergency)).filter(({ at }) => at >= raisedAt);
    return 1 + returns.length + lateEchoes.length + deniedAt.size + handovers + restarts.length + closings.length;
  }

  /** Every relay that has heard this mirror has also heard the emergency that it mirrors, which nobody has ended. */
  #isLiveAtOrigin(mirror: TrueEmergency): boolean {
    const origin = this.#truth.emergencies
      .filter(isAbout(mirror))
      .findLast((each) => !each.isMirror && each.raisedAt <= mirror.raisedAt);
    const isFresh = (relayId: string): boolean =>
      (origin?.hearings.get(relayId) ?? []).some((at) => Math.abs(mirror.raisedAt - at) < LIVE_FOR_MS);
    const isLive = origin !== undefined && origin.endedAt === undefined && !this.#successorOf(origin);
    // Where a radio has a relay's address, nobody can say which of them was heard.
    const isFromRelays =
      mirror.hearings.size === 0 && this.#uplinks.every(({ relay }) => relay.localAddresses.size === 0);
    return isLive && isFromRelays && [...mirror.listeners].every(isFresh);
  }

  /** To a relay that missed the cancel between them, two alerts in quick succession are one. */
  #beginningOf(emergency: TrueEmergency): number {
    if (emergency.kind !== 'KIND_ALERT') return emergency.raisedAt;
    const isContinued = (previous: TrueEmergency): boolean =>
      previous.raisedAt < emergency.raisedAt &&
      [...emergency.hearings].some(
        ([relayId, [first = Infinity]]) =>
          !previous.deniedAt.has(relayId) &&
          first - (previous.hearings.get(relayId)?.at(-1) ?? -Infinity) <= ALERT_LIFETIME_MS,
      );
    const previous = this.#truth.emergencies.filter(isAbout(emergency)).find(isContinued);
    return previous ? this.#beginningOf(previous) : emergency.raisedAt;
  }

  /** When each relay whose link has settled last heard it, long enough ago for the control room to know. */
  #settledHearingsOf({ hearings }: TrueEmergency): Map<string, number> {
    const settled = this.#clock.now - SETTLE_MS;
    const lastHeard = new Map<string, number>();
    for (const { relay, upSince = Infinity } of this.#uplinks) {
      const heardAt = upSince <= settled ? hearings.get(relay.id)?.findLast((at) => at <= settled) : undefined;
      if (heardAt !== undefined) lastHeard.set(relay.id, heardAt);
    }
    return lastHeard;
  }

  /** Every relay that heard the alert has heard its cancel, and all have had time to tell each other. */
  #isKnownCancelled({ hearings, deniedAt, userId }: TrueEmergency): boolean {
    const settled = this.#clock.now - SETTLE_MS;
    const alerts = this.#truth.emergencies.filter(isAbout({ kind: 'KIND_ALERT', userId }));
    const listeners = alerts.flatMap((each) => [...each.hearings.keys()]);
    return (
      hearings.size > 0 &&
      listeners.every((relayId) => (deniedAt.get(relayId) ?? Infinity) <= settled) &&
      this.#uplinks.every(({ upSince = Infinity }) => upSince <= settled)
    );
  }

  /** The next priority that its user raised. */
  #successorOf(emergency: TrueEmergency): TrueEmergency | undefined {
    const { emergencies } = this.#truth;
    const later = emergencies.slice(emergencies.indexOf(emergency) + 1);
    return (
      emergency.stamp && later.find(({ stamp, userId, isMirror }) => stamp && !isMirror && userId === emergency.userId)
    );
  }

  #break(promise: string, { kind, userId }: Subject): void {
    this.broken ??= `at ${this.#clock.now} ms, ${promise}: ${kind} of ${userId}`;
  }
}

function isAbout({ kind, userId }: Subject): (other: Subject) => boolean {
  return (other) => other.kind === kind && other.userId === userId;
}
