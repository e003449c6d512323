/** One random simulation of floor control: presses in bad air, then what must hold once the air is clean. */
import { CLEAN_AIR, type Setup, type Step } from '../../libs/simulator/scenario.js';
import { type Happening, Stage } from '../../libs/simulator/stage.js';
import { Chance } from './chance.js';

/** The longest that a request waits for its first answer. */
const ANSWER_LIMIT = 2000;
/** A late packet, then the rest of the wait between two challenges, and the exchange itself. */
const ONE_TALKER_LIMIT = 800;
/** T203 lets go of a talker whose Floor Release was lost. */
const SETTLED = 4500;

class Fault extends Error {}

export class FloorTrial {
  /** The kinds of event that users were told, with their causes. */
  readonly seen = new Set<string>();
  readonly #chance: Chance;
  readonly stage: Stage;
  readonly #names: string[];
  readonly #isPrivate: boolean;
  /** The presses that have not ended, with the time of each that has had no answer at all. */
  readonly #presses = new Map<string, number | undefined>();

  constructor(seed: number) {
    const chance = new Chance(seed);
    this.#chance = chance;
    this.#isPrivate = chance.between(1, 5) === 1;
    this.#names = Array.from({ length: this.#isPrivate ? 2 : chance.between(2, 6) }, (_, index) => `R${index + 1}`);
    const radio = { userAck: false, confirmMode: false, clockSkewMs: 0 };
    const setup: Setup = {
      ...CLEAN_AIR,
      profile: chance.pick(['standard', 'rel13-draft'] as const),
      service: 'mcptt',
      radios: Object.fromEntries(this.#names.map((name) => [name, radio])),
      settings: { timers: {} },
      drop: [],
      voice: true,
    };
    this.stage = new Stage(setup, seed, (happening) => this.#watch(happening));
  }

  /** Returns the first broken promise, if any. */
  run(): string | undefined {
    try {
      this.#storm();
      this.#recover();
      this.#drain();
      return undefined;
    } catch (error) {
      if (error instanceof Fault) return error.message;
      throw error;
    }
  }

  #storm(): void {
    this.stage.perform(
      this.#isPrivate
        ? { do: 'startPrivateCall', radio: 'R1', to: 'R2', commencement: 'automatic', callType: 'basic' }
        : { do: 'startGroupCall', radio: 'R1', callType: 'basic' },
    );
    this.#pass(200);
    for (let steps = this.#chance.between(5, 40); steps > 0; steps--) {
      const step = this.#draw();
      if (step.do === 'pressPtt') this.#presses.set(step.radio, this.stage.clock.now);
      this.stage.perform(step);
      this.#pass(this.#chance.between(0, this.#chance.pick([0, 50, 300, 1000])));
    }
  }

  #draw(): Step {
    const chance = this.#chance;
    const radio = chance.pick(this.#names);
    switch (chance.between(1, 12)) {
      case 1:
      case 2: {
        const side = this.#names.filter(() => chance.pick([true, false]));
        return { do: 'partition', sets: [side, this.#names.filter((name) => !side.includes(name))] };
      }
      case 3:
        return { do: 'heal' };
      case 4: {
        const [loss, duplication] = [chance.pick([0, 0.1, 0.3, 0.7]), chance.pick([0, 0.2])];
        return { do: 'setAir', loss, duplication, jitterMs: chance.pick([0, 10, 60, 300]) };
      }
      case 5:
        if (this.#isPrivate) return { do: 'heal' };
        return { do: 'upgradeGroupCall', radio, callType: chance.pick(['emergency', 'imminentPeril'] as const) };
      default:
        if (this.#presses.has(radio)) return { do: 'releasePtt', radio };
        return {
          do: 'pressPtt',
          radio,
          priority: chance.pick([0, 0, 1, 200]),
          queue: chance.pick([true, true, false]),
        };
    }
  }

  #recover(): void {
    this.stage.perform({ do: 'heal' });
    this.stage.perform({ do: 'setAir', ...CLEAN_AIR });
    this.#pass(ONE_TALKER_LIMIT);
    for (let waited = 0; waited < SETTLED; waited += 100) {
      // A grant that was repeated from before may still make a second talker, but only until either is heard.
      if (this.#talkers.length > 1) this.#pass(50);
      if (this.#talkers.length > 1) this.#fail(`${this.#talkers.join(' and ')} talk at once`);
      this.#pass(100);
    }
    const [talker] = this.#talkers;
    const userId = talker && this.stage.radio(talker).settings.userId;
    const misled = this.#names.find((name) => talker && this.stage.voices.get(name)?.talker?.userId !== userId);
    if (misled) this.#fail(`${misled} does not know that ${talker} talks`);
  }

  /** Each talker in turn lets go, and so everybody who still waits must come to talk, or be refused. */
  #drain(): void {
    for (let turns = 0; this.#presses.size > 0; turns++) {
      if (turns > this.#names.length * 10) this.#fail(`${[...this.#presses.keys()].join(', ')} still wait`);
      for (const radio of this.#talkers) this.stage.perform({ do: 'releasePtt', radio });
      this.#pass(500);
    }
    // A user whose withdrawal was lost is still in the queue, and takes T233 to pass over.
    this.#pass((this.#names.length + 1) * SETTLED);
    const busy = this.#names.find((name) => this.stage.statesOf(name).floor !== 'silence');
    if (busy) this.#fail(`${busy} does not find the floor idle`);
  }

  get #talkers(): string[] {
    return this.#names.filter((name) => this.stage.voices.get(name)?.phase === 'hasPermission');
  }

  #pass(ms: number): void {
    this.stage.clock.advance(ms);
    for (const [name, since] of this.#presses) {
      if (since !== undefined && this.stage.clock.now - since > ANSWER_LIMIT) this.#fail(`${name} has had no answer`);
    }
  }

  #watch(happening: Happening): void {
    if (happening.type !== 'floor') return;
    const { radio, event } = happening;
    if (event.type === 'talker' || event.type === 'idle') return;
    this.seen.add('cause' in event ? `${event.type} ${event.cause}` : event.type);
    if (!this.#presses.has(radio)) this.#fail(`${radio} is told ${event.type} without a press`);
    if (['denied', 'revoked', 'released'].includes(event.type)) this.#presses.delete(radio);
    else this.#presses.set(radio, undefined);
  }

  #fail(symptom: string): never {
    throw new Fault(`at ${this.stage.clock.now} ms ${symptom}`);
  }
}

export function floorReportOf(seed: number): string | undefined {
  const fault = new FloorTrial(seed).run();
  return fault && `Floor control, seed ${seed}: ${fault}. Replay: npm run test:simulations -- --seed ${seed} --runs 1`;
}
