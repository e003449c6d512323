/** Handsets and relays that run the real machines and the real codec, on a virtual clock and an emulated air. */

import { HANDSET, type HandsetStates } from '../calls/handset.js';
import type { GroupSettings } from '../calls/settings.js';
import { Station } from '../calls/station.js';
import { Air } from './air.js';
import { Client, type Environment } from './client.js';
import { VirtualClock } from './clock.js';
import { RelayClient } from './relay-client.js';

/** The true time at which every world begins: 2026-01-01 00:00:00 UTC, in milliseconds since 1970. */
export const WORLD_EPOCH = 1_767_225_600_000;

/** The same random numbers and the same calls give the same run. A `clockOffset` is milliseconds ahead of true time. */
export class World implements Environment {
  readonly clock = new VirtualClock();
  readonly air: Air;
  readonly random: () => number;

  constructor(random: () => number) {
    this.air = new Air(this.clock, random);
    this.random = random;
  }

  addHandset(settings: GroupSettings, clockOffset = 0): Client<HandsetStates> {
    const station = new Station(HANDSET, [settings], this.random);
    return new Client(this, station, { settings, isRelay: false, epoch: WORLD_EPOCH + clockOffset });
  }

  addRelay(settings: GroupSettings, clockOffset = 0): RelayClient {
    return new RelayClient(this, { settings, epoch: WORLD_EPOCH + clockOffset });
  }
}
