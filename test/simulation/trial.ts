/** One random simulation: a storm of steps in bad air, then what the protocol promises once the air is clean. */
import { knowsCall } from '../../libs/calls/group/state.js';
import { CLEAN_AIR, type PLAIN_ACTIONS, type Scenario, type Step } from '../../libs/simulator/scenario.js';
import { type Radio, Stage } from '../../libs/simulator/stage.js';
import { Chance } from './chance.js';
import { halfOpenCall, leak, leftBehind, missedNews, splitCall } from './checks.js';

const SECOND = 1000;
/** The longest TFG2, rounded up. Agreement counts only once it has outlasted a round of announcements. */
const ROUND = 14 * SECOND;
const CONVERGENCE_LIMIT = 6 * ROUND;
const POLL = 2 * SECOND;
/** The longest that a message is under way. */
const STRAGGLERS = 3 * SECOND + 1;
const HANDSHAKE = 200;

class Fault extends Error {}

export class Trial {
  /** The steps so far. `simulate` replays them under the same seed. */
  readonly scenario: Scenario;
  readonly stage: Stage;
  readonly #chance: Chance;
  readonly #names: string[];

  constructor(seed: number) {
    this.#chance = new Chance(seed);
    this.scenario = { ...this.#chance.setup(), steps: [], until: 0, expect: [] };
    this.stage = new Stage(this.scenario, seed);
    this.#names = [...this.stage.radios.keys()];
    for (const radio of this.stage.radios.values()) {
      radio.observers.push((transition) => this.#require('leak', leftBehind(radio, transition)));
    }
  }

  /** Returns the first broken promise, if any. */
  run(): string | undefined {
    try {
      this.#storm();
      this.#recover();
      this.#gather();
      this.#raiseEmergency();
      this.#callPrivately();
      this.#hangUp();
      return undefined;
    } catch (error) {
      return `at ${this.stage.clock.now} ms, ${error instanceof Fault ? error.message : (error as Error).stack}`;
    } finally {
      this.scenario.until = this.stage.clock.now;
    }
  }

  #storm(): void {
    for (let left = this.#chance.between(5, 60); left > 0; left--) {
      this.#wait(this.#chance.pause());
      this.#perform(this.#chance.step(this.stage));
    }
  }

  /**
   * With no help from any user. A private call has no keep-alive, so one whose every RELEASE was lost lasts until
   * TFP5, and one that rings in vain until TFP2 or TFP9. The longest of those is all that can be promised.
   */
  #recover(): void {
    const { TFP2, TFP5, TFP9 } = this.#timers;
    this.#perform({ do: 'heal' });
    this.#perform({ do: 'setAir', ...CLEAN_AIR });
    this.#wait(STRAGGLERS + HANDSHAKE);
    const privateLimit = this.stage.clock.now + Math.max(TFP2, TFP5, TFP9);
    this.#converge(() => {
      const halfOpen = halfOpenCall(this.stage);
      if (this.stage.clock.now > privateLimit) this.#require('half open', halfOpen);
      return splitCall(this.stage) ?? missedNews(this.stage) ?? halfOpen;
    });
  }

  /** Everyone who stayed out comes in, bringing whatever they remember. */
  #gather(): void {
    for (const radio of this.#names) {
      const { group } = this.stage.statesOf(radio);
      if (group === 'S4' || group === 'S5') this.#perform({ radio, do: 'acceptGroupCall' });
      else if (group !== 'S3') this.#perform({ radio, do: 'startGroupCall', callType: 'basic' });
    }
    this.#converge(() => {
      const outside = this.#names.find((name) => this.stage.radio(name).stateOf('group').name !== 'S3');
      return outside ? `${outside} is in no call` : splitCall(this.stage);
    });
  }

  /**
   * A new emergency reaches everyone at once, but for two limits of the protocol. In `standard`, a clock that is ahead
   * by more than TFG13 takes it for expired. And an implicit downgrade is signed as the user who raised the priority,
   * so one by a fast clock can outdate that same user's next emergency.
   */
  #raiseEmergency(): void {
    const { profile, radios } = this.scenario;
    const farApart = Object.values(radios).some(({ clockSkewMs }) => Math.abs(clockSkewMs) > 3 * SECOND);
    if (farApart && profile === 'standard') return;
    const call = this.stage.radio('R1').stateOf('group');
    const lastToChange = knowsCall(call) && this.stage.nameOf(call.control.stamp.changedBy);
    const radio = this.#chance.pick(this.#names.filter((name) => name !== lastToChange));
    if (this.stage.statesOf(radio).groupType === 'T1') this.#perform({ radio, do: 'downgradeGroupCall' });
    this.#perform({ radio, do: 'upgradeGroupCall', callType: 'emergency' });
    this.#wait(HANDSHAKE);
    const unaware = this.#names.find((name) => this.stage.statesOf(name).groupType !== 'T1');
    this.#require('lost emergency', unaware && `${unaware} is not in the emergency of ${radio}`);
  }

  /** Nothing of the storm may stand in the way of a new call, and in clean air none is ever half open. */
  #callPrivately(): void {
    this.#everyone('rejectPrivateCall', 'releasePrivateCall');
    this.#wait(HANDSHAKE);
    const radio = this.#chance.pick(this.#names);
    const to = this.#chance.pick(this.#names.filter((name) => name !== radio));
    this.#perform({ radio, do: 'startPrivateCall', to, commencement: 'automatic', callType: 'basic' });
    this.#wait(HANDSHAKE);
    this.#perform({ radio: to, do: 'upgradePrivateCall' });
    this.#wait(HANDSHAKE);
    const connected = this.stage.statesOf(radio).privateType === 'Q2';
    this.#require('half open', connected ? halfOpenCall(this.stage) : `${radio} has no emergency call with ${to}`);
  }

  /** A broadcast whose END was lost is remembered longest: for TFB3, and then for TFB1. */
  #hangUp(): void {
    const { TFB1, TFB3, TFE1, TFG5 } = this.#timers;
    this.#everyone('releaseGroupCall', 'releaseBroadcast', 'releasePrivateCall', 'cancelAlert');
    this.#wait(Math.max(TFB3 + TFB1, TFE1, TFG5) + HANDSHAKE);
    this.#require('leak', leak(this.stage));
  }

  #converge(disagreement: () => string | undefined): void {
    const { clock } = this.stage;
    const deadline = clock.now + CONVERGENCE_LIMIT;
    for (let agreedFor = 0; agreedFor < ROUND; ) {
      this.#wait(POLL);
      const found = disagreement();
      if (clock.now >= deadline) this.#require('no convergence', found);
      agreedFor = found ? 0 : agreedFor + POLL;
    }
  }

  get #timers(): Radio['settings']['timers'] {
    return this.stage.radio('R1').settings.timers;
  }

  #everyone(...actions: (typeof PLAIN_ACTIONS)[number][]): void {
    for (const radio of this.#names) for (const action of actions) this.#perform({ radio, do: action });
  }

  /** The steps of a scenario come before all else that is due in their millisecond. */
  #wait(ms: number): void {
    this.stage.clock.approach(ms);
  }

  #perform(step: Step): void {
    this.scenario.steps.push({ at: this.stage.clock.now, ...step });
    this.stage.perform(step);
  }

  #require(promise: string, found: string | undefined): void {
    if (found) throw new Fault(`${promise}: ${found}`);
  }
}

/** Undefined if the trial passes. Otherwise what went wrong, and how to see it again. */
export function reportOf(seed: number): string | undefined {
  const fault = new Trial(seed).run();
  return fault && `seed ${seed}: ${fault}\n  replay: npm run test:simulations -- --seed ${seed} --runs 1`;
}
