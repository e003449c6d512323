/** The random choices of a trial: its radios, its air, and what its users do. */
import { isRinging } from '../../libs/calls/private/state.js';
import { seededRandom } from '../../libs/simulator/random.js';
import {
  type AirQuality,
  CLEAN_AIR,
  PLAIN_ACTIONS,
  type Setup,
  type Step,
  type UserStep,
} from '../../libs/simulator/scenario.js';
import { privateCallOf, type Stage } from '../../libs/simulator/stage.js';

const SECOND = 1000;
const CALL_TYPES = ['basic', 'emergency', 'imminentPeril'] as const;

export class Chance {
  readonly #random: () => number;

  /** Apart from the world's own random numbers, so that the steps alone replay a trial. */
  constructor(seed: number) {
    this.#random = seededRandom(~seed);
  }

  between(min: number, max: number): number {
    return min + Math.floor(this.#random() * (max - min + 1));
  }

  pick<Choice>(choices: readonly Choice[]): Choice {
    return choices[this.between(0, choices.length - 1)] as Choice;
  }

  /** Two trials in three have at most six radios: few radios meet each other's corner cases more often. */
  setup(): Setup {
    const profile = this.pick(['standard', 'rel13-draft'] as const);
    const skew = this.pick([0, 3, 3, 90, 3600]) * SECOND;
    const radios = Array.from({ length: this.between(2, this.pick([4, 6, 20])) }, (_, index) => [
      `R${index + 1}`,
      { userAck: this.oneIn(4), confirmMode: this.oneIn(3), clockSkewMs: this.between(-skew, skew) },
    ]);
    const ringing = this.pick([5, 30]) * SECOND;
    return {
      profile,
      service: profile === 'standard' && this.oneIn(5) ? 'mcvideo' : 'mcptt',
      radios: Object.fromEntries(radios),
      settings: {
        emergencyCancelMs: this.pick([20, 255]) * SECOND,
        imminentPerilCancelMs: this.pick([20, 255]) * SECOND,
        privateMaxDurationMs: this.pick([20, 40]) * SECOND,
        timers: {
          TFP2: ringing,
          TFP9: ringing,
          TFP8: this.pick([10, 180]) * SECOND,
          TFB1: this.pick([20, 300]) * SECOND,
        },
      },
      drop: [],
      ...this.#air(),
    };
  }

  /** Some steps fall inside a handshake, and some far apart. */
  pause(): number {
    return this.between(0, this.pick([2, 100, 100, SECOND, 5 * SECOND]));
  }

  step(stage: Stage): Step {
    const names = [...stage.radios.keys()];
    if (this.oneIn(8)) return this.#airStep(names);
    const radio = this.pick(names);
    if (this.oneIn(12)) return { radio, do: this.pick(PLAIN_ACTIONS) };
    const kind = this.pick(['group', 'group', 'group', 'private', 'private', 'broadcast', 'alert']);
    const states = stage.statesOf(radio);
    if (kind === 'private') return this.#privateStep(stage, names);
    if (kind === 'alert') return { radio, do: states.alert === 'E1' ? 'raiseAlert' : 'cancelAlert' };
    if (kind === 'broadcast') {
      if (states.broadcast === 'B3') return { radio, do: this.pick(['acceptBroadcast', 'rejectBroadcast'] as const) };
      return { radio, do: states.broadcast === 'B2' ? 'releaseBroadcast' : 'startBroadcast' };
    }
    if (states.group === 'S4' || states.group === 'S5') {
      return { radio, do: this.oneIn(4) ? 'rejectGroupCall' : 'acceptGroupCall' };
    }
    if (states.group === 'S2' || (states.group === 'S3' && this.oneIn(5))) return { radio, do: 'releaseGroupCall' };
    if (states.group !== 'S3') return { radio, do: 'startGroupCall', callType: this.pick(CALL_TYPES) };
    if (states.groupType === 'T1' || (states.groupType === 'T3' && this.oneIn(2)))
      return { radio, do: 'downgradeGroupCall' };
    return { radio, do: 'upgradeGroupCall', callType: this.pick(CALL_TYPES.slice(1)) };
  }

  /** Favours the radios that are in a private call, or few calls would get past their set-up. */
  #privateStep(stage: Stage, names: string[]): UserStep {
    const busy = names.filter((name) => stage.statesOf(name).private > 'P1');
    const radio = this.pick(busy.length > 0 && !this.oneIn(3) ? busy : names);
    if (!busy.includes(radio)) {
      const to = this.pick(names.filter((name) => name !== radio));
      const commencement = this.pick(['automatic', 'manual'] as const);
      return { radio, do: 'startPrivateCall', to, commencement, callType: this.oneIn(3) ? 'emergency' : 'basic' };
    }
    if (isRinging(privateCallOf(stage.radio(radio)))) {
      return { radio, do: this.oneIn(4) ? 'rejectPrivateCall' : 'acceptPrivateCall' };
    }
    if (this.oneIn(3)) return { radio, do: 'releasePrivateCall' };
    return { radio, do: stage.statesOf(radio).privateType === 'Q2' ? 'downgradePrivateCall' : 'upgradePrivateCall' };
  }

  /** A radio can be in two sets, and so bridge them. */
  #airStep(names: string[]): Step {
    if (this.oneIn(3)) return { do: 'heal' };
    if (this.oneIn(3)) return { do: 'setAir', ...this.#air() };
    const sets = Array.from({ length: this.between(2, 4) }, (): string[] => []);
    for (const name of [...names, ...names.filter(() => this.oneIn(8))]) this.pick(sets).push(name);
    return { do: 'partition', sets };
  }

  #air(): AirQuality {
    if (this.oneIn(6)) return CLEAN_AIR;
    const jitterMs = this.pick([0, 10, 60, 300, 3 * SECOND]);
    return { loss: this.pick([0, 0.1, 0.3, 0.6, 0.9]), duplication: this.pick([0, 0.1, 0.5]), jitterMs };
  }

  oneIn(count: number): boolean {
    return this.#random() * count < 1;
  }
}
