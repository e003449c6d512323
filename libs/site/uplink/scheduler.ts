import type { BridgedScene } from '../../api/monp/gateway/v1/bridge.js';
import type { CommandOutcome, LinkResponse, PictureChange, Welcome } from '../../api/monp/gateway/v1/uplink.js';
import { Throttle } from '../../timing/throttle.js';
import type { Clock } from '../clock.js';
import type { EmergencyQueue } from '../emergencies/queue.js';
import { SITE_LIMITS } from '../limits.js';
import type { Picture } from '../picture.js';
import type { Scenes } from '../scenes.js';
import type { Outbox } from '../store/outbox.js';
import { EventFeed } from './event-feed.js';
import { isOfRadio, PictureFeed } from './picture-feed.js';
import { type Request, Sender } from './sender.js';
import { type Uploader, UploadFeed } from './upload-feed.js';
import { requestInUtc } from './utc.js';

/** Messages go out in rounds at least this far apart, so that a busy scene's steps share the dispatcher's writes. */
const ROUND_MS = 4;
/** A radio that was heard waits this long to share an update with what it said. */
const RADIO_WAIT_MS = 100;
/** About fifty records, before compression. */
const RECORD_BATCH_OCTETS = 8192;
/** Changes go in a batch of at most so many events, to share its write. They would wait for a longer one. */
const MAX_EVENTS_WITH_CHANGES = 32;

const NO_CHANGES = { changes: [], completesSnapshot: false };

/** What a site has to say. */
export interface Sources {
  clock: Clock;
  emergencies: EmergencyQueue;
  picture: Picture;
  scenes: Scenes;
  outbox: Outbox;
}

export interface SchedulerHost {
  write(request: Request): void;
  close(cause: string): void;
}

/** Decides what goes next on a link that has been welcomed: emergencies, outcomes, picture, history, uploads. */
export class Scheduler {
  readonly #sources: Sources;
  readonly #welcome: Welcome;
  readonly #host: SchedulerHost;
  readonly #sender: Sender;
  readonly #wake = new Throttle(
    () => ROUND_MS,
    () => this.#round(),
  ).request;
  readonly #picture: PictureFeed;
  readonly #events: EventFeed;
  readonly #uploads = new UploadFeed(this.#wake);
  /** Emptied by every round. */
  readonly #outcomes: Request[] = [];
  #radioWait: NodeJS.Timeout | undefined;
  #radioTurn: NodeJS.Timeout | undefined;
  #isInventorySent = false;
  #isClosed = false;

  constructor(sources: Sources, welcome: Welcome, host: SchedulerHost) {
    const { emergencies, picture, scenes, outbox } = sources;
    this.#sources = sources;
    this.#welcome = welcome;
    this.#host = host;
    this.#sender = new Sender(host.write, welcome.takesPackets);
    this.#picture = new PictureFeed(picture.snapshot(), scenes.snapshot());
    this.#events = new EventFeed(outbox, this.#wake);
    emergencies.resume(welcome.emergencySerial);
    emergencies.on('sendable', this.#wake);
    picture.on('change', this.#onChange);
    scenes.on('change', this.#onScene);
    outbox.on('sendable', this.#wake);
    this.#wake();
  }

  /** Undefined if this dispatcher takes no uploads on the link. */
  get uploader(): Uploader | undefined {
    return this.#welcome.takesUploads ? this.#uploads.upload : undefined;
  }

  sendOutcome(value: CommandOutcome): void {
    this.#outcomes.push({ $case: 'outcome', value });
    this.#wake();
  }

  /** Takes every response. */
  hear(response: NonNullable<LinkResponse['message']>): void {
    const { $case, value } = response;
    this.#sender.hear(response);
    if ($case === 'emergenciesStored') this.#sources.emergencies.acknowledge(value.serial);
    if ($case === 'mark') this.#events.onMark(value);
    if ($case === 'uploadOutcome') this.#uploads.onOutcome(value.refusal);
    this.#wake();
  }

  close(): void {
    const { emergencies, picture, scenes, outbox } = this.#sources;
    this.#isClosed = true;
    clearTimeout(this.#radioWait);
    clearTimeout(this.#radioTurn);
    this.#uploads.close();
    emergencies.off('sendable', this.#wake);
    picture.off('change', this.#onChange);
    scenes.off('change', this.#onScene);
    outbox.off('sendable', this.#wake);
  }

  readonly #onChange = (key: string, change: PictureChange, canWait: boolean): void => {
    this.#picture.put(key, change, canWait);
    // The next link begins with the live entries alone, and the log tells of the rest.
    if (this.#picture.size > SITE_LIMITS.unsentChanges)
      this.#host.close('the picture changes faster than the link can carry');
    else if (canWait) this.#awaitRadioTurn();
    else if (!isOfRadio(change)) this.#wake();
    else this.#radioWait ??= setTimeout(this.#onRadioWaited, RADIO_WAIT_MS);
  };

  readonly #onRadioWaited = (): void => {
    this.#radioWait = undefined;
    this.#wake();
  };

  /** One flight in each round trip, so radios on the move take about a quarter of a narrow link. */
  #awaitRadioTurn(): void {
    const turn = (): void => {
      this.#radioTurn = undefined;
      this.#picture.admitWaiting(this.#sender.batchOctets, this.#sources.emergencies.userIds);
      if (this.#picture.hasWaiting) this.#awaitRadioTurn();
      this.#wake();
    };
    this.#radioTurn ??= setTimeout(turn, Math.max(this.#sender.window.roundTripMs, RADIO_WAIT_MS));
  }

  readonly #onScene = (scene: BridgedScene): void => {
    this.#picture.putScene(scene);
    this.#wake();
  };

  #round(): void {
    if (this.#isClosed) return;
    const { emergencies } = this.#sources;
    const sender = this.#sender;
    const recordsWait = (): boolean => this.#welcome.takesEmergencies && emergencies.hasUnsent;
    while (recordsWait() && sender.window.hasUrgentRoom) {
      const value = emergencies.nextBatch(RECORD_BATCH_OCTETS, Math.floor(performance.now()));
      this.#send([{ $case: 'emergencies', value }]);
    }
    for (;;) {
      const routine = sender.window.hasRoom && !recordsWait() ? this.#takeRoutine() : [];
      // An outcome waits for no room. If there is some, it follows what its command changed.
      const requests = [...routine, ...this.#outcomes.splice(0)];
      if (requests.length === 0) return;
      this.#send(requests);
    }
  }

  #send(requests: Request[]): void {
    this.#sender.send(requests.map((request) => requestInUtc(this.#sources.clock, request)));
  }

  #takeRoutine(): Request[] {
    const news = this.#takeNews(this.#sender.batchOctets);
    if (news.length > 0 || this.#events.isReading) return news;
    const value = this.#uploads.take(this.#sender.window.flightOctets);
    return value ? [{ $case: 'uploadPart', value }] : [];
  }

  /** Some of the picture, and the events that it then lets through. */
  #takeNews(maxOctets: number): Request[] {
    const update = this.#picture.takeChanges(maxOctets);
    const scene = this.#picture.isSnapshotSent ? this.#picture.takeScene() : undefined;
    const batch = this.#picture.isCurrent ? this.#events.take(maxOctets) : undefined;
    const isCombined = batch && batch.records.length <= MAX_EVENTS_WITH_CHANGES && !update.completesSnapshot && !scene;
    const requests: Request[] = [];
    if (!isCombined && (update.changes.length > 0 || update.completesSnapshot)) {
      requests.push({ $case: 'picture', value: update });
    }
    // A scene has no answer of its own to free its place in the window, so an empty update follows it.
    if (scene) requests.push({ $case: 'scene', value: scene }, { $case: 'picture', value: NO_CHANGES });
    if (!batch) return requests;
    if (!this.#isInventorySent) requests.push({ $case: 'inventory', value: this.#sources.outbox.inventory });
    this.#isInventorySent = true;
    return [...requests, { $case: 'events', value: isCombined ? { ...batch, changes: update.changes } : batch }];
  }
}
