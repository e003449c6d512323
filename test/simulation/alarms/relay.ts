/** A relay's machines, emergency records and bridge, wired as its engine wires them. */

import { unwrap } from '../../../libs/calls/carrier.js';
import { readAnnouncement } from '../../../libs/calls/group/messages.js';
import type { Sender } from '../../../libs/calls/input.js';
import { senderOf } from '../../../libs/calls/sender.js';
import type { GroupSettings } from '../../../libs/calls/settings.js';
import { keyOfMachine, type Transition } from '../../../libs/calls/station.js';
import { decode } from '../../../libs/monp/decode.js';
import type { CallControlMessage } from '../../../libs/monp/messages.js';
import { actionsAfter, actionsToMatch, sceneOf } from '../../../libs/relaying/bridge/own-scene.js';
import { RelayDetector } from '../../../libs/relaying/bridge/relay-detector.js';
import { keyOfPriority, type Scene } from '../../../libs/relaying/bridge/scene.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { VirtualClock } from '../../../libs/simulator/clock.js';
import type { RelayClient } from '../../../libs/simulator/relay-client.js';
import { WORLD_EPOCH, type World } from '../../../libs/simulator/world.js';
import { Emergencies } from '../../../libs/site/emergencies/emergencies.js';
import type { Emergency } from '../../../libs/site/emergencies/record.js';
import type { AirDescription, AirEmergencies } from '../../../services/relay/emergencies/description.js';
import type { ReportedStep } from '../../../services/relay/emergencies/reported-step.js';
import { followStep } from '../../../services/relay/emergencies/steps.js';
import type { MachineRecord } from '../../../services/relay/engine/machine-record.js';
import { privateReportsOf } from '../../../services/relay/views/private-reports.js';
import type { History } from '../../../services/relay/views/private-views.js';
import { groupReportsOf, pictureEntryOf } from '../../../services/relay/views/reports.js';
import type { Place } from '../../../services/relay/views/views.js';

export class SimulatedRelay {
  readonly client: RelayClient;
  emergencies: AirEmergencies;
  /** While it starts again, it neither hears nor is heard. */
  isOnAir = true;
  /** The address that a radio has at this scene, where that is not the one by which the air knows it. */
  readonly localAddresses = new Map<string, string>();
  onHeard: (message: CallControlMessage, sender: Sender) => void = (): void => {};
  onStep: () => void = (): void => {};

  readonly #clock: VirtualClock;
  readonly #clockOffset: number;
  readonly #saved = new Map<string, Emergency<AirDescription>>();
  readonly #histories = new Map<string, History | undefined>();
  readonly #radios = new Map<string, string>();
  readonly #alertedElsewhere = new Set<string>();
  #relayDetector: RelayDetector;
  #startedAt: number;

  constructor(
    readonly id: string,
    world: World,
    settings: GroupSettings,
    clockOffset: number,
  ) {
    this.client = world.addRelay(settings, clockOffset);
    this.#clock = world.clock;
    this.#clockOffset = clockOffset;
    this.#startedAt = world.clock.now;
    this.#relayDetector = this.#newRelayDetector();
    this.emergencies = this.#newEmergencies();
    this.client.observers.push((transition, heard) => this.#follow(transition, heard));
    const hear = this.client.hear.bind(this.client);
    this.client.hear = (datagram, sender): void => {
      const decoded = decode(datagram, settings.profile);
      const message = decoded.ok && this.isOnAir && unwrap(decoded.message)?.message;
      if (!message) return;
      this.onHeard(message, { ...sender, isRelay: sender.isRelay || this.#isAmbiguous(message, sender) });
      hear(datagram, this.#identify(message, sender));
    };
  }

  get uptime(): number {
    return this.#clock.now - this.#startedAt + 1;
  }

  /** Undefined unless it bridges the group. */
  get scene(): Scene | undefined {
    const { station, settings, address } = this.client;
    return settings.bridgedAs
      ? sceneOf(station, settings.groupId, { relayId: this.id, addresses: [address] })
      : undefined;
  }

  /** Keeps what Redis keeps: the machines and the records. */
  restart(): void {
    const { station, settings } = this.client;
    this.#startedAt = this.#clock.now;
    this.#relayDetector = this.#newRelayDetector();
    this.emergencies = this.#newEmergencies();
    this.emergencies.restore(JSON.parse(JSON.stringify([...this.#saved.values()])));
    for (const kind of ['group', 'ownAlert', 'heardAlert', 'private'] as const) {
      for (const machine of station.instances(kind)) {
        const resumed = { key: keyOfMachine(machine), before: machine.state, finished: false, settings, effects: [] };
        this.#follow({ ...machine, ...resumed } as Transition<RelayStates>, undefined);
      }
    }
  }

  match(elsewhere: readonly Scene[] = this.client.uplink.elsewhere): void {
    const { station, settings } = this.client;
    if (!settings.bridgedAs) return;
    this.client.uplink.elsewhere = elsewhere;
    for (const { userId } of elsewhere.flatMap(({ alerts }) => alerts)) this.#alertedElsewhere.add(userId);
    this.#relayDetector.note(elsewhere, this.#clock.now);
    for (const action of actionsToMatch(station, settings.groupId, elsewhere)) this.client.mirror(action);
  }

  /** An emergency that another scene has too, and that comes from the address of a relay there, could be either's. */
  #isAmbiguous(message: CallControlMessage, { address }: Sender): boolean {
    if (!this.localAddresses.has(address)) return false;
    const announced =
      message.type === 'GROUP_CALL_ANNOUNCEMENT' && readAnnouncement(message, this.client.settings.profile);
    if (announced) {
      const known = this.client.uplink.elsewhere.flatMap(({ priorities, aliases }) => [...priorities, ...aliases]);
      return known.some(({ id }) => id === keyOfPriority(announced.call, announced.stamp));
    }
    if (message.type !== 'GROUP_EMERGENCY_ALERT') return false;
    const userId = message.originatingUserId;
    const isBridged = ({ alerts, repeating }: Scene): boolean =>
      alerts.some((alert) => alert.userId === userId) || repeating.includes(userId);
    return this.#alertedElsewhere.has(userId) && this.client.uplink.elsewhere.some(isBridged);
  }

  /** Relays that hear each other are listed under `otherRelays`. */
  #identify(message: CallControlMessage, sender: Sender): Sender {
    const { settings } = this.client;
    const { elsewhere } = this.client.uplink;
    const address = ('groupId' in message && this.localAddresses.get(sender.address)) || sender.address;
    const isRelay = sender.isRelay || this.#relayDetector.isRelay(message, address, elsewhere, this.#clock.now);
    const userId = isRelay ? undefined : senderOf(message, settings.userId);
    if (userId !== undefined && 'groupId' in message) this.#radios.set(userId, address);
    return { address, isRelay };
  }

  #follow(transition: Transition<RelayStates>, heard: ReportedStep['heard']): void {
    const { key, state, before, effects, finished } = transition;
    const isResumed = !heard && state === before && effects.length === 0;
    if (isResumed && this.uptime > 1) return;
    const place: Place = { relayId: this.id, groupId: transition.groupId, groupName: '' };
    const { reports, history } =
      transition.kind === 'private'
        ? privateReportsOf(this.id, transition, this.#histories.get(key), this.#now)
        : { reports: groupReportsOf(place, transition), history: undefined };
    this.#histories.set(key, finished ? undefined : history);
    const entry = finished ? undefined : pictureEntryOf(place, { ...transition, history } as unknown as MachineRecord);
    followStep(this.emergencies, { place, transition, heard, reports, entry, source: heard?.sender.address ?? '' });
    if (this.client.settings.bridgedAs)
      for (const action of actionsAfter(transition, this.id)) this.client.mirror(action);
    if (state !== before) this.onStep();
  }

  get #now(): number {
    return WORLD_EPOCH + this.#clockOffset + this.#clock.now;
  }

  #newRelayDetector(): RelayDetector {
    return new RelayDetector(this.client.station, (userId) => this.#radios.get(userId));
  }

  #newEmergencies(): AirEmergencies {
    return new Emergencies({
      now: () => this.#now,
      uptime: () => this.uptime,
      save: (id, record) => void (record ? this.#saved.set(id, record) : this.#saved.delete(id)),
      onDropped: ({ id }) => {
        throw new Error(`${this.id} dropped the record ${id}`);
      },
    });
  }
}
