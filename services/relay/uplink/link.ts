import { once } from 'node:events';
import type { ClientDuplexStream } from '@grpc/grpc-js';
import type { BridgedScene } from '../../../libs/api/monp/gateway/v1/bridge.js';
import type { Refusal } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { RelayHealth } from '../../../libs/api/monp/gateway/v1/picture.js';
import type {
  EventBatch,
  Hello,
  LinkRequest,
  LinkResponse,
  PictureChange,
  RelayCommand,
  RelayHeartbeat,
  Welcome,
} from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Bridge } from '../bridge/bridge.js';
import type { EmergencyQueue } from '../emergencies/queue.js';
import { LIMITS } from '../limits.js';
import type { Epoch, Outbox } from '../store/outbox.js';
import type { Picture } from './picture.js';
import { Rounds } from './rounds.js';

const HEARTBEAT_MS = 2000;
const SILENCE_MS = 8000;
/** Every so many heartbeats the marks are asked for afresh, in case the dispatcher's Redis went backwards. */
const HEARTBEATS_PER_RECHECK = 3;
/** An entry is a few kilobytes at most, and gRPC takes 4 MiB. */
const CHANGES_PER_UPDATE = 200;
/** Each update costs the dispatcher a commit. Past this many, changes share one rather than queue up one by one. */
const UPDATES_IN_FLIGHT = 3;
/** Messages go out in rounds at least this far apart, so that a busy scene's steps share the dispatcher's writes. */
const ROUND_MS = 4;
/** Changes wait this long for the mark of the last batch, so as to ride with the next. */
const MARK_WAIT_MS = 25;
/** A radio that was heard waits this long to share an update with what it said. */
const RADIO_WAIT_MS = 100;

export interface LinkParts {
  identity: Omit<Hello, 'heartbeat'>;
  health: () => RelayHealth;
  emergencies: EmergencyQueue;
  picture: Picture;
  bridge: Bridge;
  outbox: Outbox;
  runCommand: (command: RelayCommand) => Promise<Refusal | undefined>;
}

/** One connection to the dispatcher, from Hello to its end. */
export class Link {
  readonly #stream: ClientDuplexStream<LinkRequest, LinkResponse>;
  readonly #parts: LinkParts;
  readonly #onWelcome: () => void;
  readonly #ending = new AbortController();
  readonly #silence = setTimeout(() => this.close('the dispatcher fell silent'), SILENCE_MS);
  readonly #pump = new Rounds(ROUND_MS, () => this.#send()).ask;
  #radioWait: NodeJS.Timeout | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  /** The changes yet to be sent, the latest for each entry. */
  #changes = new Map<string, PictureChange>();
  /** Likewise for each bridged group. */
  #scenes = new Map<string, BridgedScene>();
  #updatesInFlight = 0;
  #snapshotSent = false;
  #inventorySent = false;
  /** The epochs whose mark the dispatcher has confirmed lately. */
  readonly #confirmed = new Set<Epoch>();
  #awaitingMark: Epoch | undefined;
  #batchSentAt = 0;
  #welcomed = false;
  #sendsEmergencies = false;

  constructor(stream: ClientDuplexStream<LinkRequest, LinkResponse>, parts: LinkParts, onWelcome: () => void) {
    this.#stream = stream;
    this.#parts = parts;
    this.#onWelcome = onWelcome;
  }

  /** Resolves, with the cause, when the link has ended. */
  async run(): Promise<string> {
    this.#stream
      .on('data', (response: LinkResponse) => this.#onResponse(response))
      .on('drain', this.#pump)
      .on('error', (error) => this.close(error.message))
      .on('end', () => setImmediate(() => this.close('the dispatcher closed the link')));
    this.#write({ $case: 'hello', value: { ...this.#parts.identity, heartbeat: this.#pulse() } });
    await once(this.#ending.signal, 'abort');
    return String(this.#ending.signal.reason);
  }

  close(cause: string): void {
    if (this.#ending.signal.aborted) return;
    this.#ending.abort(cause);
    clearTimeout(this.#silence);
    clearTimeout(this.#radioWait);
    clearInterval(this.#heartbeat);
    this.#parts.picture.off('change', this.#onChange);
    this.#parts.emergencies.off('sendable', this.#pump);
    this.#parts.outbox.off('sendable', this.#pump);
    this.#parts.bridge.off('change', this.#onScene).onLinkEnded();
    this.#stream.cancel();
  }

  #onResponse({ message }: LinkResponse): void {
    if (this.#ending.signal.aborted) return;
    this.#silence.refresh();
    if (message?.$case === 'welcome' && !this.#welcomed) this.#begin(message.value);
    if (message?.$case === 'emergenciesStored') this.#parts.emergencies.acknowledge(message.value.serial);
    if (message?.$case === 'mark' && this.#awaitingMark?.id === message.value.epoch) {
      this.#awaitingMark.mark = message.value.mark;
      this.#confirmed.add(this.#awaitingMark);
      this.#awaitingMark = undefined;
      this.#pump();
    }
    if (message?.$case === 'pictureStored') {
      this.#updatesInFlight--;
      this.#pump();
    }
    if (message?.$case === 'otherScenes') this.#parts.bridge.hear(message.value);
    if (message?.$case === 'command') {
      const { id } = message.value;
      void this.#parts
        .runCommand(message.value)
        .then((refusal) => this.#write({ $case: 'outcome', value: { id, refusal } }))
        .catch((error: unknown) => this.close(`a command failed: ${String(error)}`));
    }
  }

  #begin({ takesEmergencies, emergencySerial }: Welcome): void {
    const { emergencies, picture, bridge, outbox } = this.#parts;
    this.#sendsEmergencies = takesEmergencies;
    emergencies.resume(emergencySerial);
    emergencies.on('sendable', this.#pump);
    let beats = 0;
    this.#welcomed = true;
    this.#changes = picture.snapshot();
    this.#scenes = bridge.snapshot();
    picture.on('change', this.#onChange);
    bridge.on('change', this.#onScene);
    outbox.on('sendable', this.#pump);
    this.#heartbeat = setInterval(() => {
      this.#write({ $case: 'heartbeat', value: this.#pulse() });
      // On a slow link a round of questions may outlast the period, and starting it over would starve the last epoch.
      const roundIsOver = outbox.epochs.every((epoch) => this.#confirmed.has(epoch));
      if (++beats % HEARTBEATS_PER_RECHECK === 0 && roundIsOver) this.#confirmed.clear();
      this.#pump();
    }, HEARTBEAT_MS);
    this.#onWelcome();
    this.#pump();
  }

  readonly #onChange = (key: string, change: PictureChange): void => {
    this.#changes.set(key, change);
    // The next link begins with the live entries alone, and the log tells of the rest.
    if (this.#changes.size > LIMITS.unsentChanges) this.close('the picture changes faster than the link can carry');
    else if (change.notice?.entry?.$case !== 'radio') this.#pump();
    else this.#radioWait ??= setTimeout(() => this.#onRadioWaited(), RADIO_WAIT_MS);
  };

  #onRadioWaited(): void {
    this.#radioWait = undefined;
    this.#pump();
  }

  readonly #onScene = (scene: BridgedScene): void => {
    this.#scenes.set(scene.groupId, scene);
    this.#pump();
  };

  /** Sends what the stream has room for. The picture always goes ahead of events. */
  #send(): void {
    const { emergencies } = this.#parts;
    while (this.#sendsEmergencies && emergencies.hasUnsent && !this.#ending.signal.aborted) {
      if (this.#stream.writableNeedDrain) return;
      this.#write({ $case: 'emergencies', value: emergencies.nextBatch(32_768, Math.floor(performance.now())) });
    }
    if (this.#awaitingMark && performance.now() - this.#batchSentAt < MARK_WAIT_MS) {
      this.#pump();
      return;
    }
    const hasRoom = (): boolean => this.#welcomed && !this.#ending.signal.aborted && !this.#stream.writableNeedDrain;
    const epoch = this.#awaitingMark ? undefined : this.#parts.outbox.epochs.find((each) => this.#owes(each));
    const canRide = epoch !== undefined && this.#snapshotSent && this.#parts.outbox.isNearlySent(epoch);
    const hasChanges = (): boolean => this.#changes.size > (canRide ? CHANGES_PER_UPDATE : 0) || !this.#snapshotSent;
    while (hasRoom() && hasChanges() && this.#updatesInFlight < UPDATES_IN_FLIGHT) this.#sendChanges();
    for (const [groupId, scene] of this.#scenes) {
      if (!hasRoom()) break;
      this.#scenes.delete(groupId);
      this.#write({ $case: 'scene', value: scene });
    }
    if (hasRoom() && this.#snapshotSent && epoch) void this.#sendEvents(epoch, canRide);
  }

  #owes(epoch: Epoch): boolean {
    return !this.#confirmed.has(epoch) || this.#parts.outbox.hasUnsent(epoch);
  }

  #takeChanges(): PictureChange[] {
    const changes: PictureChange[] = [];
    for (const [key, change] of this.#changes) {
      this.#changes.delete(key);
      if (changes.push(change) === CHANGES_PER_UPDATE) break;
    }
    return changes;
  }

  #sendChanges(): void {
    const changes = this.#takeChanges();
    const completesSnapshot = !this.#snapshotSent && this.#changes.size === 0;
    this.#snapshotSent ||= completesSnapshot;
    this.#updatesInFlight++;
    this.#write({ $case: 'picture', value: { changes, completesSnapshot } });
  }

  async #sendEvents(epoch: Epoch, withChanges: boolean): Promise<void> {
    const { outbox } = this.#parts;
    if (!this.#inventorySent) this.#write({ $case: 'inventory', value: outbox.inventory });
    this.#inventorySent = true;
    this.#awaitingMark = epoch;
    this.#batchSentAt = performance.now();
    const markQuery: EventBatch = { epoch: epoch.id, after: epoch.mark, records: [], changes: [], recorded: false };
    try {
      const batch = this.#confirmed.has(epoch) ? await outbox.nextBatch(epoch) : markQuery;
      while (this.#changes.size > (withChanges ? CHANGES_PER_UPDATE : 0)) this.#sendChanges();
      this.#write({ $case: 'events', value: { ...batch, changes: this.#takeChanges() } });
    } catch {
      // The outbox is in a Redis that is down. The next heartbeat tries again.
      this.#awaitingMark = undefined;
    }
  }

  #pulse(): RelayHeartbeat {
    const { health, outbox } = this.#parts;
    return { uptimeMs: Math.floor(performance.now()), health: health(), lastEvent: outbox.lastReleased };
  }

  #write(message: LinkRequest['message']): void {
    if (!this.#ending.signal.aborted) this.#stream.write({ message });
  }
}
