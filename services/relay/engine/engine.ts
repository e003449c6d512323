import { EventEmitter } from 'node:events';
import type { LocalOf } from '../../../libs/air/addresses.js';
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import { unwrap } from '../../../libs/calls/carrier.js';
import type { Sender } from '../../../libs/calls/input.js';
import type { Effect, Refusal } from '../../../libs/calls/machine.js';
import { type Action, machineOfKey, type Transition } from '../../../libs/calls/station.js';
import type { Timer } from '../../../libs/calls/timers.js';
import { type Contain, containing } from '../../../libs/logging/contain.js';
import type { Logger } from '../../../libs/logging/logger.js';
import type { CallControlMessage, Message, Profile } from '../../../libs/monp/messages.js';
import type { BridgeAction } from '../../../libs/relaying/bridge/scene.js';
import { type Elsewhere, type RelayStates, RelayStation } from '../../../libs/relaying/station.js';
import type { Report } from '../../../libs/site/events.js';
import { logTransition } from '../../../libs/speech/transition-log.js';
import type { RelayConfig } from '../config/schema.js';
import { settingsForPeers, settingsOfGroups } from '../config/station-settings.js';
import type { ReportedStep } from '../emergencies/reported-step.js';
import { followStep } from '../emergencies/steps.js';
import type { RelaySite } from '../site.js';
import type { Transmitter } from '../transmitter.js';
import { privateReportsOf } from '../views/private-reports.js';
import type { History } from '../views/private-views.js';
import { groupReportsOf, pictureEntryOf } from '../views/reports.js';
import type { Place } from '../views/views.js';
import { Admission } from './admission.js';
import type { MachineRecord } from './machine-record.js';
import { MachineStore } from './machine-store.js';

export interface EngineParts {
  config: RelayConfig;
  site: RelaySite;
  localOf: LocalOf;
  elsewhere: Elsewhere;
  transmitter: Transmitter;
  log: Logger;
}

interface EngineEvents {
  /** A step has been saved and its messages have gone. `entry` is what the machine then shows. */
  step: [transition: Transition<RelayStates>, entry: Notice['entry']];
}

/** What led to a step. */
interface Cause {
  heard?: ReportedStep['heard'];
  /** A command waits for this. */
  done?: () => void;
}

/** Takes one step: runs the machine on the state in memory, commits the new state with its events, and only then sends. */
export class Engine extends EventEmitter<EngineEvents> {
  readonly station: RelayStation;
  readonly admission: Admission;
  readonly machines: MachineStore;
  readonly #parts: EngineParts;
  readonly #groupNames: Map<string, string>;
  readonly #contain: Contain;

  constructor(parts: EngineParts) {
    super();
    const { config, site, localOf, elsewhere, log } = parts;
    this.#parts = parts;
    this.#groupNames = new Map(config.groups.map(({ id, name }) => [id, name]));
    this.#contain = containing(log, 'A step failed');
    this.station = new RelayStation(settingsOfGroups(config, localOf), Math.random, {
      settingsFor: settingsForPeers(config, localOf),
      uplinkUp: () => site.uplink.connected,
      utcOffset: () => site.clock.offset,
      elsewhere,
    });
    this.admission = new Admission(config, this.station, (key) => this.#dropAlert(key));
    this.machines = new MachineStore(site.journal, this.admission);
    site.timers.on('expired', (key, timer) => this.#expire(key, timer as Timer));
  }

  placeOf(groupId: string): Place {
    return { relayId: this.#parts.config.id, groupId, groupName: this.#groupNames.get(groupId) ?? '' };
  }

  receive(message: Message, sender: Sender, profile: Profile): void {
    const carried = unwrap(message);
    const heard = carried && { message: carried.message, sender };
    if (heard) this.#step(message.type, (now) => this.station.receive(message, sender, now, profile), { heard });
  }

  mirror(groupId: string, action: BridgeAction): void {
    this.#step(action.type, (now) => this.station.mirror(groupId, action, now));
  }

  /** For an action that nobody waits for. */
  notify(action: Action): void {
    this.#step(action.type, (now) => this.station.act(action, now));
  }

  /** Resolves once the action is saved and on air, or with why it was refused. */
  async act(action: Action): Promise<Refusal | undefined> {
    const now = this.#parts.site.clock.now();
    const transition = this.station.act(action, now);
    if (transition.refusal) logTransition(this.#parts.log, transition);
    else await new Promise<void>((done) => this.#apply(transition, now, { done }));
    return transition.refusal;
  }

  /** Shows a restored machine and takes hold of its emergency. `effects` open its media again. */
  resume(key: string, record: MachineRecord, effects: Effect[]): void {
    const { picture, outbox } = this.#parts.site;
    const place = this.placeOf(record.groupId);
    const entry = pictureEntryOf(place, record);
    const settings = this.station.settingsOf(record);
    const unchanged = { key, before: record.state, finished: false, settings, effects };
    const transition = { ...record, ...unchanged } as Transition<RelayStates>;
    this.#followEmergencies({ place, transition, heard: undefined, reports: [], entry, source: record.source ?? '' });
    picture.show(key, entry, outbox.current.last);
    if (effects.length > 0) this.#publish(transition, entry);
  }

  #expire(key: string, timer: Timer): void {
    this.#step(timer, (now) => this.station.expire(machineOfKey(key), timer, now));
  }

  /** Ends an alert's timers early: it lapses, if it has not yet, and is forgotten. */
  #dropAlert(key: string): void {
    const record = this.machines.get(key);
    if (record?.kind !== 'heardAlert') return;
    for (const timer of record.state.name === 'listed' ? (['TFE1', 'FORGET'] as const) : (['FORGET'] as const)) {
      this.#parts.site.timers.stop(key, timer);
      this.#expire(key, timer);
    }
  }

  /** A defect that one datagram or timer brings out must not take every other call and alert off the air. */
  #step(what: string, run: (now: number) => Transition<RelayStates> | undefined, cause?: Cause): void {
    this.#contain(() => {
      const now = this.#parts.site.clock.now();
      const transition = run(now);
      if (transition) this.#apply(transition, now, cause);
    }, what);
  }

  #apply(transition: Transition<RelayStates>, now: number, { heard, done }: Cause = {}): void {
    const { journal, outbox, events, picture } = this.#parts.site;
    const { key, groupId, effects } = transition;
    const isIdle = transition.state === transition.before && effects.length === 0 && !done;
    if (isIdle && !heard) return;
    logTransition(this.#parts.log, transition);

    const pushedBack = effects.filter((effect) => this.#setTimer(key, effect));
    const { reports, history } = this.#reportsOf(transition, now);
    const place = this.placeOf(groupId);
    const [sender, creator] = [heard?.sender.address, this.admission.creatorOf(transition)];
    const source = sender ?? creator ?? '';
    const record = transition.finished ? undefined : this.#recordOf(transition, history, creator ?? sender);
    const entry = this.#contain(() => record && pictureEntryOf(place, record), 'picture');
    const hasNews = this.#followEmergencies({ place, transition, heard, reports, entry, source });
    if (isIdle && !hasNews) return;

    const entries = events.number(groupId, source, reports, now);
    const version = outbox.current.last;
    const proceed = (): void => {
      this.#send(transition);
      this.#contain(() => picture.show(key, entry, version), 'picture');
      outbox.release(entries);
      // A listener can cause steps and events, which must not overtake the steps that were saved along with this one.
      queueMicrotask(() => this.#publish(transition, entry));
      done?.();
    };
    // A repeat that brings no news costs no commit. If a crash loses it, the next repeat says the same.
    const onlyPushesBack = effects.length > 0 && pushedBack.length === effects.length;
    if (record && isPeriodic(heard?.message) && onlyPushesBack && !hasNews && entries.length === 0) {
      this.machines.refresh(key, record, proceed);
      return;
    }
    this.machines.set(key, record);
    journal.commit(entries, proceed);
  }

  #send({ effects, settings }: Transition<RelayStates>): void {
    for (const effect of effects) {
      if (effect.type === 'send')
        this.#contain(() => this.#parts.transmitter.send(effect, settings), effect.message.type);
    }
  }

  #publish(transition: Transition<RelayStates>, entry: Notice['entry']): void {
    this.#contain(() => this.emit('step', transition, entry), 'media');
  }

  /** Answers whether an emergency record changed. */
  #followEmergencies(step: ReportedStep): boolean {
    const { emergencies } = this.#parts.site;
    const { version } = emergencies;
    this.#contain(() => followStep(emergencies, step), 'emergencies');
    return emergencies.version !== version;
  }

  /** Answers whether the effect only pushed a running timer back. */
  #setTimer(key: string, effect: Effect): boolean {
    const { timers } = this.#parts.site;
    if (effect.type === 'stopTimer') timers.stop(key, effect.timer);
    return effect.type === 'startTimer' && timers.start(key, effect.timer, effect.ms);
  }

  #reportsOf(transition: Transition<RelayStates>, now: number): { reports: Report[]; history?: History } {
    if (transition.kind !== 'private') return { reports: groupReportsOf(this.placeOf(transition.groupId), transition) };
    return privateReportsOf(this.#parts.config.id, transition, this.machines.get(transition.key)?.history, now);
  }

  #recordOf(
    { key, kind, groupId, subject, state, settings: { profile, service } }: Transition<RelayStates>,
    history: History | undefined,
    source: string | undefined,
  ): MachineRecord {
    const timers = this.#parts.site.timers.stored(key);
    return { kind, groupId, subject, state, profile, service, history, timers, source } as MachineRecord;
  }
}

/** Whether radios repeat this message for as long as what it tells of lasts. */
function isPeriodic(message: CallControlMessage | undefined): boolean {
  const type = message?.type;
  return type === 'GROUP_CALL_ANNOUNCEMENT' || type === 'GROUP_EMERGENCY_ALERT' || type === 'GROUP_CALL_BROADCAST';
}
