/** A world of plain radios, known by name, that takes the steps of a scenario. */

import { typeStateOf } from '../calls/group/state.js';
import type { HandsetStates } from '../calls/handset.js';
import { isLive, NO_PRIVATE_CALL, type PrivateState, peerOf, privateTypeStateOf } from '../calls/private/state.js';
import type { GroupScopedAction, PrivateAction } from '../calls/routing.js';
import { type GroupOptions, groupSettings } from '../calls/settings.js';
import { COUNTERS } from '../calls/timers.js';
import type { FloorMessage } from '../floor/messages.js';
import type { FloorEvent } from '../floor/state.js';
import type { Trace } from '../floor/trace.js';
import type { Signal, Transmission } from './air.js';
import type { Client } from './client.js';
import type { VirtualClock } from './clock.js';
import { seededRandom } from './random.js';
import {
  COMMENCEMENT_MODES,
  DROP_ALL,
  GROUP_CALL_TYPES,
  PRIVATE_CALL_TYPES,
  type RadioStates,
  type Setup,
  STATE_KEYS,
  type Step,
  type UserStep,
} from './scenario.js';
import { Voice, type VoiceEnvironment } from './voice.js';
import { World } from './world.js';

/** Every timer that restarts itself sends a message, so this bounds the time and the memory of any run. */
const MAX_TRAFFIC = 1_000_000;

export class TooMuchTraffic extends Error {
  override readonly name = 'TooMuchTraffic';
  readonly code = 'TOO_MUCH_TRAFFIC';
}

export type Radio = Client<HandsetStates>;

export type Happening = { at: number } & (
  | { type: 'step'; step: Step }
  | { type: 'refused'; radio: string; cause: string }
  | { type: 'states'; radio: string; entered: string[] }
  | { type: 'floor'; radio: string; event: FloorEvent }
  | {
      type: 'sent';
      radio: string;
      message: Signal | FloorMessage;
      listeners: { name: string; delays: number[] }[];
    }
);

export class Stage {
  readonly clock: VirtualClock;
  readonly radios = new Map<string, Radio>();
  /** Empty unless the setup has `voice`. */
  readonly voices = new Map<string, Voice>();
  /** Called after each transition of any radio's floor control. */
  readonly floorObservers: ((trace: Trace) => void)[] = [];
  readonly #world: World;
  readonly #watch: ((happening: Happening) => void) | undefined;
  /** By user ID, and by address. */
  readonly #names = new Map<string, string>();
  #traffic = 0;

  constructor(setup: Setup, seed: number, watch?: (happening: Happening) => void) {
    this.#world = new World(seededRandom(seed));
    this.clock = this.#world.clock;
    this.#watch = watch;
    const shared = { ...protocolOf(setup), groupId: 'sip:group@example.org', groupAddress: '239.255.0.1' };
    for (const [name, { clockSkewMs, ...options }] of Object.entries(setup.radios)) {
      // A name can be any text. Ties are broken by user ID, so these sort in the order of the radios.
      const number = this.radios.size + 1;
      const own = { userId: `sip:radio-${String(number).padStart(3, '0')}@example.org`, address: `192.0.2.${number}` };
      this.radios.set(name, this.#world.addHandset(groupSettings({ ...shared, ...options, ...own }), clockSkewMs));
      this.#names.set(own.userId, name).set(own.address, name);
      if (watch) this.#reportStatesOf(name);
    }
    if (setup.voice) this.#addVoices();
    const drops = setup.drop.map((drop) => ({ ...drop, left: drop.count >= DROP_ALL ? Infinity : drop.count }));
    const dropsFor = (from: string, { type }: Signal): typeof drops =>
      drops.filter((drop) => drop.left > 0 && drop.type === type && drop.from === this.nameOf(from));
    const { air } = this.#world;
    air.quality = setup;
    if (drops.length > 0) air.drops = ({ from, message }): boolean => dropsFor(from, message).length > 0;
    air.transmitted = (transmission): void => {
      for (const drop of dropsFor(transmission.from, transmission.message)) drop.left--;
      this.#onTransmitted(transmission.from, transmission.listeners, transmission.message);
    };
  }

  radio(name: string): Radio {
    const radio = this.radios.get(name);
    if (!radio) throw new RangeError(`there is no radio called ${name}`);
    return radio;
  }

  nameOf(userIdOrAddress: string): string {
    return this.#names.get(userIdOrAddress) ?? userIdOrAddress;
  }

  runUntil(at: number): void {
    this.clock.advance(at - this.clock.now);
  }

  perform(step: Step): void {
    const at = this.clock.now;
    const { air } = this.#world;
    this.#watch?.({ at, type: 'step', step });
    if (step.do === 'partition') air.partition(...step.sets.map((set) => set.map((name) => this.radio(name))));
    else if (step.do === 'heal') air.heal();
    else if (step.do === 'setAir') air.quality = step;
    else if (step.do === 'releasePtt') this.voices.get(step.radio)?.release();
    else if (step.do === 'sendMessage') {
      const draft = { text: step.text, dispositionRequest: step.askDelivery ? ('DELIVERY' as const) : undefined };
      const cause = this.radio(step.radio).shortData.write(
        draft,
        step.to === undefined ? undefined : this.radio(step.to).asPeer,
      );
      if (typeof cause === 'string') this.#watch?.({ at, type: 'refused', radio: step.radio, cause });
    } else if (step.do === 'pressPtt') {
      const pressed = this.voices.get(step.radio)?.press(step.priority, step.queue);
      if (!pressed) this.#watch?.({ at, type: 'refused', radio: step.radio, cause: 'no call has floor control' });
    } else {
      const action = this.#actionOf(step);
      const cause = action ? this.radio(step.radio).act(action)?.message : 'basic is not an upgrade';
      if (cause) this.#watch?.({ at, type: 'refused', radio: step.radio, cause });
    }
  }

  /** Of several broadcasts, the one that the radio is most involved in counts. */
  statesOf(name: string): RadioStates {
    const radio = this.radio(name);
    const group = radio.stateOf('group');
    const call = privateCallOf(radio);
    const broadcasts = radio.station.instances('broadcast').map(({ state }) => state.name);
    return {
      group: group.name,
      groupType: typeStateOf(group),
      broadcast: broadcasts.sort()[0] ?? 'B1',
      private: call.name,
      privateType: privateTypeStateOf(call),
      alert: radio.stateOf('ownAlert').name,
      floor: this.voices.get(name)?.phase ?? 'startStop',
    };
  }

  #addVoices(): void {
    const { clock, air, random } = this.#world;
    const environment: VoiceEnvironment = {
      clock,
      air,
      random,
      voices: [],
      transmitted: (from, listeners, message) => this.#onTransmitted(from, listeners, message),
      traced: (trace) => {
        for (const observer of this.floorObservers) observer(trace);
      },
      reported: (address, event) => this.#watch?.({ at: clock.now, type: 'floor', radio: this.nameOf(address), event }),
    };
    for (const [name, radio] of this.radios) this.voices.set(name, new Voice(environment, radio));
  }

  #actionOf(
    step: Exclude<UserStep, { do: 'pressPtt' | 'releasePtt' | 'sendMessage' }>,
  ): GroupScopedAction | PrivateAction | undefined {
    switch (step.do) {
      case 'startGroupCall':
        return { type: step.do, callType: GROUP_CALL_TYPES[step.callType] };
      case 'upgradeGroupCall':
        return step.callType === 'basic' ? undefined : { type: step.do, callType: GROUP_CALL_TYPES[step.callType] };
      case 'startPrivateCall':
        return {
          type: step.do,
          peer: this.radio(step.to).asPeer,
          commencement: COMMENCEMENT_MODES[step.commencement],
          callType: PRIVATE_CALL_TYPES[step.callType],
        };
      case 'acceptPrivateCall':
      case 'rejectPrivateCall':
      case 'releasePrivateCall':
      case 'upgradePrivateCall':
      case 'downgradePrivateCall':
        return { type: step.do, peerId: peerOf(privateCallOf(this.radio(step.radio)))?.userId ?? '' };
      default:
        return { type: step.do };
    }
  }

  /** Speech has no message. It counts as traffic, but is too much to show. */
  #onTransmitted(from: string, listeners: Transmission['listeners'], message?: Signal | FloorMessage): void {
    const at = this.clock.now;
    this.#traffic += 1 + listeners.length;
    if (this.#traffic > MAX_TRAFFIC) {
      const advice = 'run for less time, or with fewer radios or longer timers';
      throw new TooMuchTraffic(`more than ${MAX_TRAFFIC} messages were sent or heard by ${at} ms; ${advice}`);
    }
    if (!message) return;
    this.#watch?.({
      at,
      type: 'sent',
      radio: this.nameOf(from),
      message,
      listeners: listeners.map(({ address, delays }) => ({ name: this.nameOf(address), delays })),
    });
  }

  #reportStatesOf(radio: string): void {
    let before = this.statesOf(radio);
    this.radio(radio).observers.push(() => {
      const after = this.statesOf(radio);
      const entered = STATE_KEYS.filter((key) => key !== 'floor' && after[key] !== before[key]).map(
        (key) => after[key],
      );
      if (entered.length > 0) this.#watch?.({ at: this.clock.now, type: 'states', radio, entered });
      before = after;
    });
  }
}

/** A handset has one live private call at most, beside any that have just ended. */
export function privateCallOf(radio: Radio): PrivateState {
  const states = radio.station.instances('private').map(({ state }) => state);
  return states.find(isLive) ?? states[0] ?? NO_PRIVATE_CALL;
}

function protocolOf({
  profile,
  service,
  settings,
}: Setup): Pick<GroupOptions, 'profile' | 'service' | 'timers' | 'counters'> {
  const limits = {
    TFG6: settings.maxDurationMs,
    TFG13: settings.emergencyCancelMs,
    // The draft's TFG13 ends both priorities, and its TFG14 is another timer.
    TFG14: profile === 'standard' ? settings.imminentPerilCancelMs : undefined,
    TFP5: settings.privateMaxDurationMs,
  };
  const given = [...Object.entries(limits), ...Object.entries(settings.timers)].filter(
    ([, value]) => value !== undefined,
  );
  const timers = Object.fromEntries(given.filter(([name]) => !(name in COUNTERS)));
  const counters = Object.fromEntries(given.filter(([name]) => name in COUNTERS));
  return { profile, service, timers, counters };
}
