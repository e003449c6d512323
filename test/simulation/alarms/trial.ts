/** Radios, relays, links and an operator, all doing random things from one seed, while the promises are checked. */
import { type KnownCall, knowsCall } from '../../../libs/calls/group/state.js';
import type { HandsetStates } from '../../../libs/calls/handset.js';
import { isLive } from '../../../libs/calls/private/state.js';
import { type GroupOptions, type GroupSettings, groupSettings } from '../../../libs/calls/settings.js';
import type { Profile } from '../../../libs/monp/messages.js';
import type { Client } from '../../../libs/simulator/client.js';
import { seededRandom } from '../../../libs/simulator/random.js';
import { World } from '../../../libs/simulator/world.js';
import { Chance } from '../chance.js';
import { ControlRoom } from './control-room.js';
import { Promises, SETTLE_MS } from './promises.js';
import { SimulatedRelay } from './relay.js';
import { type Setting, Truth } from './truth.js';
import { SimulatedUplink } from './uplink.js';

const SECOND = 1000;
const TURNS = 40;
const SCENES = ['north', 'south', 'east'];
const PRIORITIES = ['EMERGENCY_GROUP_CALL', 'EMERGENCY_GROUP_CALL', 'IMMINENT_PERIL_GROUP_CALL'] as const;
const DISPATCH = 'sip:dispatch@example.org';

type Radio = Client<HandsetStates>;
type Actor = Pick<Radio, 'act' | 'settings' | 'address'>;

export class AlarmTrial implements Setting {
  readonly profile: Profile;
  readonly isBridged: boolean;
  readonly areRelaysInRange: boolean;
  readonly truth: Truth;
  readonly room: ControlRoom;
  /** What was done, in words. */
  readonly steps: string[] = [];
  readonly #chance: Chance;
  readonly #world: World;
  readonly #promises: Promises;
  readonly #uplinks: SimulatedUplink[];
  /** The scenes that each radio is in range of. */
  readonly #radios = new Map<Radio, string[]>();

  constructor(seed: number) {
    const chance = new Chance(seed);
    this.#chance = chance;
    this.#world = new World(seededRandom(seed));
    const { clock, air } = this.#world;
    const scenes = SCENES.slice(0, chance.pick([1, 2, 2, 2, 3]));
    this.profile = chance.pick(['standard', 'rel13-draft'] as const);
    this.isBridged = scenes.length > 1 && chance.oneIn(3);
    this.areRelaysInRange = chance.oneIn(4);
    this.truth = new Truth(clock, this);
    this.room = new ControlRoom(clock);
    this.#uplinks = scenes.map((id) => this.#addRelay(id));
    this.#promises = new Promises(clock, this.truth, this.room, this.#uplinks);
    const skew = chance.pick([0, 0, 3, 90]) * SECOND;
    for (let count = chance.between(2, 4); count > 0; count--) this.#addRadio(chance.between(-skew, skew));
    air.quality = { loss: chance.pick([0, 0, 0.1, 0.4]), duplication: chance.pick([0, 0.1]), jitterMs: 0 };
    air.transmitted = ({ message, from }): void => {
      const relay = this.#relays.find(({ client }) => client.address === from);
      if (!relay?.isOnAir || 'messageId' in message) return;
      this.truth.onRelaySent(relay.id, message);
      this.#promises.onRelaySent(relay.id, message, this.profile);
    };
    this.#regroup();
  }

  /** Answers with the first promise that was broken, if one was. */
  run(): string | undefined {
    this.#everySecond();
    for (const uplink of this.#uplinks) uplink.connect();
    for (let turn = 0; turn < TURNS && !this.#promises.broken; turn++) {
      this.#world.clock.advance(this.#chance.between(50, this.#chance.pick([500, 3 * SECOND, 15 * SECOND])));
      this.#takeTurn();
    }
    this.#world.clock.advance(10 * SECOND);
    for (const uplink of this.#uplinks) uplink.connect();
    this.#world.clock.advance(2 * SETTLE_MS);
    return this.#promises.broken;
  }

  get #relays(): SimulatedRelay[] {
    return this.#uplinks.map(({ relay }) => relay);
  }

  #addRelay(id: string): SimulatedUplink {
    const chance = this.#chance;
    const address = `192.0.2.${101 + SCENES.indexOf(id)}`;
    const settings = this.#settings({ userId: DISPATCH, address, ...(this.isBridged && { bridgedAs: id }) });
    const error = chance.pick([0, 0, 5, 600, 172_800]) * SECOND;
    const relay = new SimulatedRelay(id, this.#world, settings, chance.between(-error, error));
    relay.onHeard = (message, sender): void => this.truth.onHeard(id, message, sender);
    const delay = chance.pick([10, 350, 700]);
    const uplink = new SimulatedUplink(relay, this.#world.clock, this.room, () => chance.between(delay, 1.5 * delay));
    uplink.onScenesChanged = (): void => {
      if (this.isBridged) for (const each of this.#uplinks) each.sendOtherScenes();
    };
    return uplink;
  }

  /** Vehicles are set up alike, so a radio often has the address that a relay has at another scene. */
  #addRadio(clockOffset: number): void {
    const number = this.#radios.size + 1;
    const identity = { userId: `sip:radio-${number}@example.org`, address: `192.0.2.${number}` };
    const radio = this.#world.addHandset(this.#settings(identity), clockOffset);
    this.truth.watch(radio);
    this.#radios.set(radio, [this.#chance.pick(this.#relays).id]);
    const namesake = this.areRelaysInRange ? undefined : this.#relays[number - 1];
    for (const relay of this.#relays) {
      if (namesake && relay !== namesake) relay.localAddresses.set(radio.address, namesake.client.address);
    }
  }

  #settings(options: Pick<GroupOptions, 'userId' | 'address' | 'bridgedAs'>): GroupSettings {
    const group = { groupId: 'sip:fire-1@example.org', groupAddress: '239.255.0.1', profile: this.profile };
    return groupSettings({ ...group, ...options });
  }

  #everySecond(): void {
    for (const relay of this.#relays) {
      relay.emergencies.sweep();
      relay.match();
    }
    this.#promises.checkAlarms();
    this.#world.clock.schedule(SECOND, () => this.#everySecond());
  }

  #takeTurn(): void {
    const chance = this.#chance;
    const [radio, uplink] = [chance.pick([...this.#radios.keys()]), chance.pick(this.#uplinks)];
    const roll = chance.between(1, 100);
    if (roll <= 20) this.#toggleAlert(radio);
    else if (roll <= 48) this.#useGroupCall(radio);
    else if (roll <= 53) this.#usePrivateCall(radio, uplink.relay);
    else if (roll <= 65) this.#move(radio);
    else if (roll <= 80) this.#toggleLink(uplink);
    else if (roll <= 83) this.#restart(uplink);
    else if (roll <= 87) this.#command(uplink);
    else this.#closeAlarms();
  }

  #toggleAlert(radio: Radio): void {
    this.#act(radio, { type: radio.stateOf('ownAlert').name === 'E1' ? 'raiseAlert' : 'cancelAlert' });
  }

  #useGroupCall(radio: Radio): void {
    const chance = this.#chance;
    const group = radio.stateOf('group');
    if (group.name !== 'S3') {
      this.#act(radio, { type: 'startGroupCall', callType: chance.pick([...PRIORITIES, 'BASIC_GROUP_CALL']) });
    } else if (chance.oneIn(6)) this.#act(radio, { type: 'releaseGroupCall' });
    else if (!this.#act(radio, { type: 'upgradeGroupCall', callType: chance.pick(PRIORITIES) }))
      this.#downgrade(radio, group);
  }

  #usePrivateCall(radio: Radio, relay: SimulatedRelay): void {
    const call = radio.stateOf('private', DISPATCH);
    if (!isLive(call)) {
      const callType = this.#chance.oneIn(3) ? 'PRIVATE_CALL' : 'EMERGENCY_PRIVATE_CALL';
      this.#act(radio, { type: 'startPrivateCall', peer: relay.client.asPeer, commencement: 'AUTOMATIC', callType });
    } else if (!this.#act(radio, { type: 'upgradePrivateCall', peerId: DISPATCH })) {
      const type = this.#chance.pick(['downgradePrivateCall', 'releasePrivateCall'] as const);
      if (this.#act(radio, { type, peerId: DISPATCH })) this.truth.onPrivateEnd(radio.settings.userId);
    }
  }

  /** To one scene, to two at once, or out of everybody's range. */
  #move(radio: Radio): void {
    const scenes = Array.from({ length: this.#chance.pick([0, 1, 1, 1, 2]) }, () => this.#chance.pick(this.#relays).id);
    this.#note(`${radio.settings.userId} is in range of [${scenes}]`);
    this.#radios.set(radio, scenes);
    this.#regroup();
  }

  /** A satellite's shadow takes every relay's link at once. */
  #toggleLink(uplink: SimulatedUplink): void {
    const isUp = uplink.upSince !== undefined;
    for (const each of this.#chance.oneIn(3) ? this.#uplinks : [uplink]) {
      this.#note(`${each.relay.id} ${isUp ? 'loses' : 'regains'} its link`);
      if (isUp) each.cut(this.#chance.pick([0, 8 * SECOND]));
      else each.connect();
    }
  }

  #restart(uplink: SimulatedUplink): void {
    const { relay } = uplink;
    if (!relay.isOnAir) return;
    this.#note(`${relay.id} restarts`);
    uplink.cut(0);
    relay.isOnAir = false;
    this.#regroup();
    this.#world.clock.schedule(this.#chance.between(SECOND, 9 * SECOND), () => {
      relay.isOnAir = true;
      relay.restart();
      this.#promises.onRestart(relay.id);
      this.#regroup();
      if (this.#chance.oneIn(2)) uplink.connect();
    });
  }

  #command({ relay: { client }, upSince }: SimulatedUplink): void {
    const { group } = client.stateOf('group');
    if (upSince === undefined || !knowsCall(group)) return;
    const type = this.#chance.pick(['acceptGroupCall', 'releaseGroupCall', 'downgradeGroupCall'] as const);
    if (type === 'downgradeGroupCall') this.#downgrade(client, group);
    else this.#act(client, { type });
  }

  #downgrade(client: Actor, { call, control }: KnownCall): void {
    if (!this.#act(client, { type: 'downgradeGroupCall' })) return;
    this.truth.onDowngrade(control.stamp, call.callId, client.settings.userId);
  }

  #closeAlarms(): void {
    for (const alarm of this.room.alarms) {
      if (this.#chance.oneIn(4) || !this.room.close(alarm)) continue;
      this.#note(`the operator closes ${alarm.kind} of ${alarm.userId}, which is ${alarm.onAir}`);
      this.#promises.onClosed(alarm);
    }
  }

  #regroup(): void {
    const onAir = this.#relays.filter(({ isOnAir }) => isOnAir);
    const sets = this.#relays.map((relay) => [
      ...(relay.isOnAir ? [relay.client] : []),
      ...[...this.#radios].flatMap(([radio, scenes]) => (scenes.includes(relay.id) ? radio : [])),
    ]);
    this.#world.air.partition(...sets, this.areRelaysInRange ? onAir.map(({ client }) => client) : []);
  }

  /** Answers whether the client took the action. */
  #act(client: Actor, action: Parameters<Radio['act']>[0]): boolean {
    if (client.act(action)) return false;
    this.#note(
      `${client.settings.userId} at ${client.address}: ${action.type} ${'callType' in action ? action.callType : ''}`,
    );
    return true;
  }

  #note(step: string): void {
    this.steps.push(`${this.#world.clock.now} ms: ${step}`);
  }
}

/** Undefined if the trial keeps every promise. */
export function alarmReportOf(seed: number): string | undefined {
  const trial = new AlarmTrial(seed);
  const broken = trial.run();
  if (!broken) return undefined;
  const setting = `${trial.profile}${trial.isBridged ? ', bridged' : ''}`;
  const replay = `To replay it: npm run test:simulations -- --only alarms --seed ${seed} --runs 1`;
  return [`Alarm trial ${seed} (${setting}) failed ${broken}`, ...trial.steps, replay].join('\n  ');
}
