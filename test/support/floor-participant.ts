/** One floor participant on a virtual clock, with the other clients played by the test. */
import type { FloorMessage } from '../../libs/floor/messages.js';
import { stepFloor } from '../../libs/floor/participant.js';
import { type FloorOptions, type FloorTimer, floorSettings } from '../../libs/floor/settings.js';
import { type FloorEvent, type FloorInput, NO_FLOOR, type Phase, type Press } from '../../libs/floor/state.js';
import type { CallType } from '../../libs/monp/messages.js';
import { type ScheduledTask, VirtualClock } from '../../libs/simulator/clock.js';

export const A = { ssrc: 100, userId: 'sip:a@x.org' };
export const ME = { ssrc: 150, userId: 'sip:me@x.org' };
export const B = { ssrc: 200, userId: 'sip:b@x.org' };
export const C = { ssrc: 300, userId: 'sip:c@x.org' };
export const PRESS: Press = { priority: 5, queue: true, confirm: false };

type User = typeof A;
type Options = { callType?: CallType; originator?: boolean; floor?: FloorOptions };

export function from(user: User) {
  const received = (message: FloorMessage): FloorInput => ({ type: 'received', message });
  const { ssrc } = user;
  return {
    media: { type: 'media', ssrc } as FloorInput,
    taken: received({ type: 'FLOOR_TAKEN', ...user }),
    release: received({ type: 'FLOOR_RELEASE', ...user }),
    askPosition: received({ type: 'FLOOR_QUEUE_POSITION_REQUEST', ...user }),
    deny: received({ type: 'FLOOR_DENY', ssrc, userId: ME.userId, cause: 'busy' }),
    request: (priority = 0, indicator = 0x8400) => received({ type: 'FLOOR_REQUEST', ...user, priority, indicator }),
    position: (position: number) =>
      received({ type: 'FLOOR_QUEUE_POSITION_INFO', ...user, queuedUserId: ME.userId, position, priority: 5 }),
    granted: ({ userId, ssrc: granteeSsrc }: User, waiting: User[] = []) => {
      const queue = waiting.map((each) => ({ ...each, priority: 0 }));
      return received({ type: 'FLOOR_GRANTED', ssrc, userId, granteeSsrc, priority: 0, queue });
    },
  };
}

/** `sent`, `told` and `played` are those of the last `do` or `wait`. */
export class Participant {
  state = NO_FLOOR;
  callType: CallType;
  sent: FloorMessage[] = [];
  told: FloorEvent[] = [];
  played = false;
  readonly #options: Options;
  readonly #clock = new VirtualClock();
  readonly #timers = new Map<FloorTimer, ScheduledTask>();

  constructor(options: Options = {}) {
    this.#options = options;
    this.callType = options.callType ?? 'BASIC_GROUP_CALL';
  }

  /** The state, and the timers that run. */
  get summary(): string {
    return [this.state.phase.name, ...[...this.#timers.keys()].sort()].join(' ');
  }

  get types(): string[] {
    return this.sent.map(({ type }) => type);
  }

  do(input: FloorInput): this {
    this.wait(0).#step(input);
    return this;
  }

  press(changes: Partial<Press> = {}): this {
    return this.do({ type: 'press', press: { ...PRESS, ...changes } });
  }

  release(): this {
    return this.do({ type: 'release' });
  }

  wait(ms: number): this {
    [this.sent, this.told, this.played] = [[], [], false];
    this.#clock.advance(ms);
    return this;
  }

  #step(input: FloorInput): void {
    const { originator = false, floor } = this.#options;
    const context = {
      ...ME,
      now: this.#clock.now,
      callType: this.callType,
      originator,
      settings: floorSettings(floor),
    };
    const { state, effects } = stepFloor(this.state, input, context);
    this.state = state;
    for (const effect of effects) {
      if (effect.type === 'send') this.sent.push(effect.message);
      else if (effect.type === 'event') this.told.push(effect.event);
      else if (effect.type === 'play') this.played = true;
      else this.#set(effect.timer, 'ms' in effect ? effect.ms : undefined);
    }
  }

  #set(timer: FloorTimer, ms?: number): void {
    const running = this.#timers.get(timer);
    if (running) this.#clock.cancel(running);
    this.#timers.delete(timer);
    if (ms === undefined) return;
    const expire = () => {
      this.#timers.delete(timer);
      this.#step({ type: 'expired', timer });
    };
    this.#timers.set(timer, this.#clock.schedule(ms, expire));
  }
}

/** Where another user has the floor it is A. After a grant to A, B still waits. */
export function inState(name: Phase['name'], options: Options = {}): Participant {
  switch (name) {
    case 'startStop':
      return new Participant(options);
    case 'silence':
      return new Participant(options).do({ type: 'start' }).wait(4000);
    case 'noPermission':
      return inState('silence', options).do(from(A).taken);
    case 'hasPermission':
      return new Participant({ ...options, originator: true }).do({ type: 'start', press: PRESS });
    case 'pendingRequest':
      return inState('silence', options).press();
    case 'pendingGranted':
      return inState('hasPermission', options).do(from(A).request()).do(from(B).request()).release();
    case 'queued':
      return inState('pendingRequest', options).do(from(A).position(2));
  }
}
