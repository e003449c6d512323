/** Several simulated scenes on one virtual clock, whose relays bridge one group through links that can be cut. */
import { expect } from 'vitest';
import { senderOf } from '../../libs/calls/sender.js';
import { decode } from '../../libs/monp/decode.js';
import { mirroredBy } from '../../libs/relaying/bridge/ledger.js';
import { actionsAfter, actionsToMatch, sceneOf } from '../../libs/relaying/bridge/own-scene.js';
import { RelayDetector } from '../../libs/relaying/bridge/relay-detector.js';
import { outOfReach } from '../../libs/relaying/bridge/scene.js';
import { currentCall } from '../../libs/relaying/watch/watched-call.js';
import { GROUP, Scene } from './scene.js';

const LINK_DELAY = 40;

/** A scene's relay, with what the real host does for it. */
class Site {
  members = [];
  linked = true;
  #radios = new Map();
  #relayDetector;

  constructor(world, id, profile) {
    const relay = world.relay('dispatch', { profile, bridgedAs: id });
    Object.assign(this, { world, id, profile, relay });
    this.#relayDetector = new RelayDetector(relay.station, (userId) => this.#radios.get(userId));
    this.members.push(relay);
    // Most steps change nothing, and need no round trip through JSON.
    const store = relay.observers.pop();
    relay.observers.push((transition) => {
      if (transition.state === transition.before) return;
      store(transition);
      for (const action of actionsAfter(transition, id)) relay.mirror(action);
      world.exchangeSoon();
    });
    // No relay is listed under `otherRelays`.
    const hear = relay.hear.bind(relay);
    relay.hear = (datagram, { address }) => {
      const { message } = decode(datagram, profile);
      if (!message) return;
      const isRelay = this.#relayDetector.isRelay(message, address, relay.uplink.elsewhere, world.clock.now);
      if (!isRelay) this.#radios.set(senderOf(message, relay.settings.userId), address);
      hear(datagram, { address, isRelay });
    };
  }

  radio(name, options = {}, clockOffset = 0) {
    const radio = this.world.handset(name, { profile: this.profile, ...options }, clockOffset);
    this.members.push(radio);
    this.world.regroup();
    return radio;
  }

  get scene() {
    return sceneOf(this.relay.station, GROUP, { relayId: this.id, addresses: [this.relay.address] });
  }

  /** What the control room is shown: `none`, `basic`, or such as `emergency a` and `emergency a from north`. */
  get shown() {
    const watch = this.relay.stateOf('group');
    const current = currentCall(watch);
    if (!current) return 'none';
    const origin = watch.bridge && mirroredBy(this.id, watch.bridge, current.call, current.control.stamp);
    return inWords(current.control.stamp) + (origin ? ` from ${origin.relayId}` : '');
  }

  match() {
    this.#relayDetector.note(this.relay.uplink.elsewhere, this.world.clock.now);
    for (const action of actionsToMatch(this.relay.station, GROUP, this.relay.uplink.elsewhere))
      this.relay.mirror(action);
  }

  link(linked) {
    this.linked = linked;
    if (!linked) this.relay.uplink.elsewhere = this.relay.uplink.elsewhere.map(outOfReach);
    this.world.exchangeSoon();
  }
}

function inWords({ callType, changedBy }) {
  if (callType === 'BASIC_GROUP_CALL') return 'basic';
  return `${callType === 'EMERGENCY_GROUP_CALL' ? 'emergency' : 'peril'} ${changedBy.match(/:(.*)@/)[1]}`;
}

export function heldBy(radio) {
  const { control } = radio.stateOf('group');
  return control ? inWords(control.stamp) : 'none';
}

export class BridgedScenes extends Scene {
  /** Sets of clients that hear each other, beside the scenes. */
  #overlaps = [];
  #away = new Set();
  #stored = new Map();
  #pending = false;

  /** `profiles` has one for each relay ID. */
  constructor(profiles, seed = 1) {
    super('standard', seed);
    this.sites = Object.entries(profiles).map(([id, profile]) => new Site(this, id, profile));
    this.regroup();
    this.exchangeSoon();
    const everySecond = () => {
      for (const site of this.sites) site.match();
      this.clock.schedule(1000, everySecond);
    };
    everySecond();
    this.run(2 * LINK_DELAY);
  }

  overlap(...clients) {
    this.#overlaps.push(clients);
    this.regroup();
  }

  inRange(radio, inRange) {
    if (inRange) this.#away.delete(radio);
    else this.#away.add(radio);
    this.regroup();
  }

  regroup() {
    const sets = [...this.sites.map(({ members }) => members), ...this.#overlaps];
    this.air.partition(...sets.map((set) => set.filter((client) => !this.#away.has(client))));
  }

  exchangeSoon() {
    if (this.#pending) return;
    this.#pending = true;
    this.clock.schedule(LINK_DELAY, () => {
      this.#pending = false;
      const linked = this.sites.filter((site) => site.linked);
      for (const site of linked) this.#stored.set(site, site.scene);
      for (const site of linked) {
        const others = [...this.#stored].filter(([other]) => other !== site);
        site.relay.uplink.elsewhere = others.map(([other, scene]) => (other.linked ? scene : outOfReach(scene)));
        site.match();
      }
    });
  }

  /** Does something, and gives it a second to cross. */
  act(client, action) {
    expect(client.act(action)).toBeUndefined();
    this.run(1000);
  }

  get shown() {
    return this.sites.map((site) => site.shown);
  }
}
