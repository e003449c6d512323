import { familyOf } from '../../../libs/air/addresses.js';
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import { unwrap } from '../../../libs/calls/carrier.js';
import type { Sender } from '../../../libs/calls/input.js';
import type { Effect, Refusal } from '../../../libs/calls/machine.js';
import { type PrivateNotice, peerOf } from '../../../libs/calls/private/state.js';
import type { ClientSettings, GroupSettings } from '../../../libs/calls/settings.js';
import {
  type Action,
  keyOfMachine,
  type MachineId,
  type StationHost,
  type Transition,
} from '../../../libs/calls/station.js';
import type { Timer } from '../../../libs/calls/timers.js';
import type { Logger } from '../../../libs/logging/logger.js';
import type { CallControlMessage, Message, Profile } from '../../../libs/monp/messages.js';
import type { BridgeAction } from '../../../libs/relaying/bridge/scene.js';
import type { Elsewhere } from '../../../libs/relaying/station.js';
import { type RelayStates, RelayStation } from '../../../libs/relaying/station.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { DAY_MS } from '../../../libs/timing/units.js';
import type { Clock } from '../clock.js';
import type { RelayConfig } from '../config.js';
import type { Emergencies } from '../emergencies/emergencies.js';
import { followReports, followStep, type ReportedStep } from '../emergencies/steps.js';
import { LIMITS } from '../limits.js';
import type { RelayMetrics } from '../metrics.js';
import type { Journal } from '../store/journal.js';
import type { Outbox } from '../store/outbox.js';
import type { MachineRecord, OutboxEntry } from '../store/records.js';
import type { Timers } from '../timers/timers.js';
import type { Picture } from '../uplink/picture.js';
import { reopening } from '../voice/resume.js';
import { withEndedPriorities } from './late-restore.js';
import { privateReportsOf } from './private-reports.js';
import type { History } from './private-views.js';
import { groupReportsOf, pictureEntryOf, type Report } from './reports.js';
import { Room } from './room.js';
import type { Place } from './views.js';

export interface EngineParts {
  config: RelayConfig;
  clock: Clock;
  groups: GroupSettings[];
  host: StationHost & { elsewhere: Elsewhere };
  timers: Timers;
  journal: Journal;
  emergencies: Emergencies;
  outbox: Outbox;
  picture: Picture;
  transmit: (message: CallControlMessage, settings: ClientSettings, to: string, packetPriority: number) => void;
  /** Takes each step once its messages have gone, with what the machine then shows. */
  media?: (transition: Transition<RelayStates>, entry: Notice['entry']) => void;
  metrics: RelayMetrics;
  log: Logger;
}

/** What led to a step. */
interface Cause {
  heard?: ReportedStep['heard'];
  /** A command waits for this. */
  done?: () => void;
}

/** One step: run the machine on the state in memory, commit the new state with its events, and only then send. */
export class Engine {
  readonly station: RelayStation;
  readonly room: Room;
  readonly #parts: EngineParts;
  readonly #groupNames: Map<string, string>;
  readonly #urgentEvents: RateLimiter;
  /** Until `restore`: the machines that came and went meanwhile, and must not be brought back. */
  #finishedEarly: Set<string> | undefined = new Set();

  constructor(parts: EngineParts) {
    this.#parts = parts;
    this.#groupNames = new Map(parts.config.groups.map(({ id, name }) => [id, name]));
    this.station = new RelayStation(parts.groups, Math.random, parts.host);
    this.room = new Room(parts.config, this.station, (key) => this.#dropAlert(key));
    this.#urgentEvents = RateLimiter.steady(parts.config.limits.urgentEventsPerDay, DAY_MS, LIMITS.sources);
  }

  now(): number {
    return this.#parts.clock.now();
  }

  placeOf(groupId: string): Place {
    return { relayId: this.#parts.config.id, groupId, groupName: this.#groupNames.get(groupId) ?? '' };
  }

  receive(message: Message, sender: Sender, profile: Profile): void {
    this.#contain(message.type, () => {
      const now = this.now();
      const transition = this.station.receive(message, sender, now, profile);
      const carried = unwrap(message);
      if (transition && carried) this.#apply(transition, now, { heard: { message: carried.message, sender } });
    });
  }

  expire(machine: MachineId, timer: Timer): void {
    this.#contain(timer, () => {
      const now = this.now();
      this.#apply(this.station.expire(machine, timer, now), now);
    });
  }

  /** Ends the private calls that still wait for an answer, since the control room would not be on them. */
  onUplinkLost(): void {
    for (const { subject } of this.station.instances('private')) this.#notify({ type: 'uplinkLost' }, subject);
  }

  /** RTP from the caller completes a private call that awaits its acknowledgement. */
  onMediaReceived(peerId: string): void {
    this.#notify({ type: 'mediaReceived' }, peerId);
  }

  /** A radio has been heard at `address`. Its private call follows it there, unless that is of the other IP family. */
  onPeerHeard(peerId: string, address: string, isAuthentic: boolean): void {
    const before = peerOf(this.station.stateOf('private', '', peerId))?.address;
    if (before === undefined || before === address || familyOf(before) !== familyOf(address)) return;
    this.#notify({ type: 'peerMoved', address, isAuthentic }, peerId);
  }

  mirror(action: BridgeAction & { groupId: string }): void {
    this.#contain(action.type, () => {
      const now = this.now();
      this.#apply(this.station.mirror(action.groupId, action, now), now);
    });
  }

  /** Resolves once the action is saved and on air, or with why it was refused. */
  async act(action: Action): Promise<Refusal | undefined> {
    const now = this.now();
    const transition = this.station.act(action, now);
    if (!transition.refusal) await new Promise<void>((done) => this.#apply(transition, now, { done }));
    return transition.refusal;
  }

  /** Reports something that no machine is concerned with. */
  report(groupId: string, source: string | undefined, ...reports: Report[]): void {
    const { journal, outbox, emergencies } = this.#parts;
    followReports(emergencies, reports, source ?? '');
    const entries = this.#number(groupId, reports, this.now(), source);
    journal.commit(entries, () => outbox.release(entries));
  }

  /** Takes up the machines of the last run. One that has moved on since start-up gains only its ended priorities. */
  restore(records: MachineRecord[]): void {
    const { groups, journal, timers, log } = this.#parts;
    const served = new Map(groups.map((group) => [group.groupId, group]));
    for (const record of records) {
      const key = keyOfMachine(record);
      const group = served.get(record.groupId);
      if (
        record.kind !== 'private' &&
        (group?.profile !== record.profile || group.service !== (record.service ?? 'mcptt'))
      ) {
        log.warn(
          { machine: key },
          'Dropping stored state of a group that was removed or changed its profile or service',
        );
        continue;
      }
      const live = journal.recordOf(key);
      if (!live) {
        if (this.#finishedEarly?.has(key)) continue;
        this.#adopt(key, record);
        timers.restore(record, record.timers);
        this.#resume(key, record, group);
      } else if (live.kind === 'group' && record.kind === 'group') {
        this.#adopt(key, { ...live, state: withEndedPriorities(live.state, record.state) });
      }
    }
    this.#finishedEarly = undefined;
    timers.onConnected();
  }

  #notify(notice: PrivateNotice, peerId: string): void {
    this.#contain(notice.type, () => {
      const now = this.now();
      this.#apply(this.station.act({ ...notice, peerId }, now), now);
    });
  }

  /** Shows a restored machine, takes hold of its emergency and opens its media again. */
  #resume(key: string, record: MachineRecord, group: GroupSettings | undefined): void {
    const { host, picture, outbox, media } = this.#parts;
    const place = this.placeOf(record.groupId);
    const entry = pictureEntryOf(place, record);
    const peer = record.kind === 'private' ? peerOf(record.state) : undefined;
    const settings = peer ? host.settingsFor(peer) : group;
    const effects = [reopening(record) ?? []].flat();
    const transition = {
      ...record,
      key,
      before: record.state,
      finished: false,
      settings,
      effects,
    } as Transition<RelayStates>;
    this.#follow({ place, transition, heard: undefined, reports: [], entry, source: record.source ?? '' });
    picture.show(key, entry, outbox.current.last);
    if (effects.length > 0 && settings) this.#contain('media', () => media?.(transition, entry));
  }

  #adopt(key: string, record: MachineRecord): void {
    this.station.restore(record);
    this.#record(key, record);
  }

  /** Ends an alert's timers early: it lapses, if it has not yet, and is forgotten. */
  #dropAlert(key: string): void {
    const record = this.#parts.journal.recordOf(key);
    if (record?.kind !== 'heardAlert') return;
    for (const timer of record.state.name === 'listed' ? (['TFE1', 'FORGET'] as const) : (['FORGET'] as const)) {
      this.#parts.timers.stop(key, timer);
      this.expire(record, timer);
    }
  }

  #apply(transition: Transition<RelayStates>, now: number, { heard, done }: Cause = {}): void {
    const { journal, outbox, picture, transmit, media } = this.#parts;
    const { key, groupId, effects, settings } = transition;
    const isIdle = transition.state === transition.before && effects.length === 0 && !done;
    if (isIdle && !heard) return;

    const pushedBack = effects.filter((effect) => this.#setTimer(transition, effect));
    const { reports, history } = this.#reportsOf(transition, now);
    const [place, source, creator] = [this.placeOf(groupId), heard?.sender.address, this.room.creatorOf(transition)];
    const record = transition.finished ? undefined : this.#recordOf(transition, history, creator ?? source);
    const entry = this.#contain('picture', () => record && pictureEntryOf(place, record));
    const hasNews = this.#follow({ place, transition, heard, reports, entry, source: source ?? creator ?? '' });
    if (isIdle && !hasNews) return;

    const entries = this.#number(groupId, reports, now, source ?? creator);
    const version = outbox.current.last;
    const proceed = (): void => {
      for (const effect of effects) {
        if (effect.type === 'send')
          this.#contain(effect.message.type, () =>
            transmit(effect.message, settings, effect.to, effect.packetPriority),
          );
      }
      this.#contain('picture', () => picture.show(key, entry, version));
      outbox.release(entries);
      // Media can cause steps and events, which must not overtake the steps that were saved along with this one.
      queueMicrotask(() => this.#contain('media', () => media?.(transition, entry)));
      done?.();
    };
    // A repeat that brings no news costs no commit. If a crash loses it, the next repeat says the same.
    const isRepeat =
      isPeriodic(heard?.message) &&
      !hasNews &&
      entries.length === 0 &&
      effects.length > 0 &&
      pushedBack.length === effects.length;
    if (isRepeat && record) {
      journal.refresh(key, record, proceed);
      return;
    }
    this.#record(key, record);
    journal.commit(entries, proceed);
  }

  /** Answers whether an emergency record changed. */
  #follow(step: ReportedStep): boolean {
    const { emergencies } = this.#parts;
    const { version } = emergencies;
    this.#contain('emergencies', () => followStep(emergencies, step));
    return emergencies.version !== version;
  }

  /** Answers whether the effect only pushed a running timer back. */
  #setTimer(transition: Transition<RelayStates>, effect: Effect): boolean {
    const { timers } = this.#parts;
    if (effect.type === 'stopTimer') timers.stop(transition.key, effect.timer);
    return effect.type === 'startTimer' && timers.start(transition, effect.timer, effect.ms);
  }

  #reportsOf(transition: Transition<RelayStates>, now: number): { reports: Report[]; history?: History } {
    const { config, journal } = this.#parts;
    if (transition.kind !== 'private') return { reports: groupReportsOf(this.placeOf(transition.groupId), transition) };
    const stored = journal.recordOf(transition.key);
    return privateReportsOf(config.id, transition, stored?.kind === 'private' ? stored.history : undefined, now);
  }

  /** A defect that one datagram or timer brings out must not take every other call and alert off the air. */
  #contain<Result>(what: string, work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      this.#parts.log.error({ what, err: error }, 'A step failed');
      return undefined;
    }
  }

  #record(key: string, record: MachineRecord | undefined): void {
    this.#parts.journal.record(key, record);
    this.room.note(key, record);
    if (!record && this.#finishedEarly && this.#finishedEarly.size < LIMITS.alerts) this.#finishedEarly.add(key);
  }

  #recordOf(
    { key, kind, groupId, subject, state, settings: { profile, service } }: Transition<RelayStates>,
    history: History | undefined,
    source: string | undefined,
  ): MachineRecord {
    const timers = this.#parts.timers.stored(key);
    return { kind, groupId, subject, state, profile, service, history, timers, source } as MachineRecord;
  }

  #number(groupId: string, reports: Report[], now: number, source: string | undefined): OutboxEntry[] {
    const { outbox, metrics, log } = this.#parts;
    return reports.map(({ kind, userId, urgent }) => {
      log.debug({ groupId, userId }, kind?.$case);
      const entry = outbox.number({ ...Event.create(), occurredAt: new Date(now), groupId, userId, urgent, kind });
      if (!urgent || !source || this.#urgentEvents.take(source)) return entry;
      // It still arrives as urgent, but a full outbox sheds it with the routine ones, and so keeps real emergencies.
      metrics.demoted.inc();
      return { ...entry, urgent: false };
    });
  }
}

/** Whether radios repeat this message for as long as what it tells of lasts. */
function isPeriodic(message: CallControlMessage | undefined): boolean {
  const type = message?.type;
  return type === 'GROUP_CALL_ANNOUNCEMENT' || type === 'GROUP_EMERGENCY_ALERT' || type === 'GROUP_CALL_BROADCAST';
}
