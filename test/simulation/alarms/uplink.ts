/** One relay's link to the control room. It delays what it carries, keeps its order, and loses it when cut. */
import { isDeepStrictEqual } from 'node:util';
import { Lateness } from '../../../libs/media/lateness.js';
import { outOfReach, type Scene } from '../../../libs/relaying/bridge/scene.js';
import type { VirtualClock } from '../../../libs/simulator/clock.js';
import type { EmergencyQueue } from '../../../libs/site/emergencies/queue.js';
import type { ControlRoom } from './control-room.js';
import type { SimulatedRelay } from './relay.js';

/** Small, so that a relay that reconnects needs several batches. */
const BATCH_BYTES = 400;

export class SimulatedUplink {
  /** Undefined while it is cut. */
  upSince: number | undefined;
  onScenesChanged: () => void = (): void => {};

  readonly #clock: VirtualClock;
  readonly #room: ControlRoom;
  readonly #delay: () => number;
  /** Counts the cuts, so that a message knows when its link has gone. */
  #link = 0;
  #stored: { queue?: EmergencyQueue; serial: number } = { serial: 0 };
  #lateness = new Lateness();
  #lastArrival = { up: 0, down: 0 };
  #isSendDue = false;
  #sentScene: Scene | undefined;

  /** `delay` draws the time that one message takes. */
  constructor(
    readonly relay: SimulatedRelay,
    clock: VirtualClock,
    room: ControlRoom,
    delay: () => number,
  ) {
    this.#clock = clock;
    this.#room = room;
    this.#delay = delay;
    relay.onStep = (): void => this.#sendSoon();
    relay.client.uplink.isUp = false;
  }

  connect(): void {
    if (this.upSince !== undefined || !this.relay.isOnAir) return;
    const { id, emergencies, uptime, client } = this.relay;
    const { queue } = emergencies;
    if (this.#stored.queue !== queue) {
      this.#stored = { queue, serial: 0 };
      queue.on('sendable', () => this.#sendSoon());
    }
    this.upSince = this.#clock.now;
    this.#link++;
    this.#lateness = new Lateness();
    this.#sentScene = undefined;
    client.uplink.isUp = true;
    this.#carry('up', () => {
      this.#lateness.of(uptime, this.#clock.now);
      this.#room.setOnline(id, true);
      this.onScenesChanged();
    });
    queue.resume(this.#stored.serial);
    this.#sendSoon();
  }

  /** The dispatcher takes `noticeMs` to find out. */
  cut(noticeMs: number): void {
    if (this.upSince === undefined) return;
    const { id, client } = this.relay;
    const link = ++this.#link;
    this.upSince = undefined;
    client.uplink.isUp = false;
    client.uplink.elsewhere = client.uplink.elsewhere.map(outOfReach);
    for (const { subject: peerId } of client.station.instances('private')) client.act({ type: 'uplinkLost', peerId });
    this.#clock.schedule(noticeMs, () => {
      if (link !== this.#link) return;
      this.#room.setOnline(id, false);
      this.onScenesChanged();
    });
  }

  sendOtherScenes(): void {
    if (this.upSince === undefined) return;
    const scenes = this.#room.scenesBeside(this.relay.id);
    this.#carry('down', () => this.relay.match(scenes));
  }

  #sendSoon(): void {
    if (this.#isSendDue) return;
    this.#isSendDue = true;
    this.#clock.schedule(0, () => {
      this.#isSendDue = false;
      if (this.upSince === undefined) return;
      this.#sendRecords();
      this.#sendScene();
    });
  }

  #sendRecords(): void {
    const { id, emergencies, uptime } = this.relay;
    const { queue } = emergencies;
    while (queue.hasUnsent) {
      const { serial, records } = queue.nextBatch(BATCH_BYTES, uptime);
      this.#carry('up', () => {
        this.#room.take(id, records, uptime + Math.floor(this.#lateness.of(uptime, this.#clock.now)));
        this.#stored.serial = serial;
        this.#carry('down', () => queue.acknowledge(serial));
      });
    }
  }

  #sendScene(): void {
    const { scene } = this.relay;
    if (!scene || isDeepStrictEqual(scene, this.#sentScene)) return;
    this.#sentScene = scene;
    this.#carry('up', () => {
      this.#room.putScene(scene);
      this.onScenesChanged();
    });
  }

  #carry(way: 'up' | 'down', arrive: () => void): void {
    const link = this.#link;
    this.#lastArrival[way] = Math.max(this.#lastArrival[way], this.#clock.now + this.#delay());
    this.#clock.schedule(this.#lastArrival[way] - this.#clock.now, () => link === this.#link && arrive());
  }
}
