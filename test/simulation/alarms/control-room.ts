/** The dispatcher's alarm function, with maps in place of Redis. */
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { EmergencyRecord } from '../../../libs/api/monp/gateway/v1/emergencies.js';
import { outOfReach, type Scene } from '../../../libs/relaying/bridge/scene.js';
import type { VirtualClock } from '../../../libs/simulator/clock.js';
import { WORLD_EPOCH } from '../../../libs/simulator/world.js';
import { type AlarmState, isHeard, withPresence } from '../../../services/dispatcher/alarms/alarm-state.js';
import {
  applyEmergency,
  keyOfSubject,
  type SeenRecord,
  type SubjectState,
} from '../../../services/dispatcher/alarms/rules.js';
import { admitRecord, inOrderOfChange } from '../../../services/dispatcher/uplink/emergency-records.js';

export class ControlRoom {
  /** Called when an alarm opens, or sounds for a new raising. */
  onSounded: (alarm: Alarm) => void = (): void => {};
  readonly #clock: VirtualClock;
  readonly #open = new Map<string, AlarmState>();
  readonly #closed = new Map<string, SubjectState['closed']>();
  readonly #seenRecords = new Map<string, SeenRecord>();
  readonly #presence = new Map<string, { online: boolean; since: Date }>();
  readonly #scenes = new Map<string, Scene>();

  constructor(clock: VirtualClock) {
    this.#clock = clock;
  }

  get alarms(): Alarm[] {
    return [...this.#open.values()].map(({ alarm }) => alarm);
  }

  /** `uptimeMs` is the least that the relay's uptime can be by now. */
  take(relayId: string, records: EmergencyRecord[], uptimeMs: number): void {
    const now = this.#now;
    for (const record of inOrderOfChange(records)) {
      const [key, bookmarkKey] = [keyOfSubject(record), `${relayId} ${record.id}`];
      const open = this.#open.get(key);
      const known = { open, closed: this.#closed.get(key), seen: this.#seenRecords.get(bookmarkKey) };
      const emergency = admitRecord({ relayId, groupNames: new Map() }, new Map(), record, { now, uptimeMs });
      const { state, seen } = applyEmergency(known, emergency, now);
      this.#seenRecords.set(bookmarkKey, seen);
      if (!state) continue;
      this.#open.set(key, state);
      const { alarm } = state;
      if (Number(alarm.soundedAt) !== Number(open?.alarm.soundedAt) && alarm.reason !== 'REASON_CONTACT_LOST')
        this.onSounded(alarm);
    }
  }

  /** Answers whether the dispatcher would let an operator do so. */
  close(alarm: Alarm): boolean {
    const key = keyOfSubject(alarm);
    const state = this.#open.get(key);
    if (!state || isHeard(state.alarm)) return false;
    this.#open.delete(key);
    this.#closed.set(key, { ...state, closedAt: this.#now });
    return true;
  }

  setOnline(relayId: string, online: boolean): void {
    if (this.#presence.get(relayId)?.online === online) return;
    this.#presence.set(relayId, { online, since: new Date(this.#now) });
    for (const [key, state] of this.#open) {
      this.#open.set(
        key,
        withPresence(state, (id) => this.#presence.get(id)),
      );
    }
  }

  putScene(scene: Scene): void {
    this.#scenes.set(scene.relayId, scene);
  }

  scenesBeside(relayId: string): Scene[] {
    const others = [...this.#scenes.values()].filter((scene) => scene.relayId !== relayId);
    return others.map((scene) => (this.#presence.get(scene.relayId)?.online ? scene : outOfReach(scene)));
  }

  get #now(): number {
    return WORLD_EPOCH + this.#clock.now;
  }
}
