import type { CallType } from '../monp/messages.js';
import { type FloorMessage, type FloorRequest, INDICATOR } from './messages.js';
import type { FloorSettings, FloorTimer } from './settings.js';
import type { FloorContext, FloorEffect, FloorEvent, Phase, Press, View } from './state.js';
import { asCarried } from './wire.js';

const INDICATORS: Record<CallType, number> = {
  BASIC_GROUP_CALL: INDICATOR.normal,
  BROADCAST_GROUP_CALL: INDICATOR.broadcast,
  IMMINENT_PERIL_GROUP_CALL: INDICATOR.imminentPeril,
  EMERGENCY_GROUP_CALL: INDICATOR.emergency,
  PRIVATE_CALL: INDICATOR.normal,
  EMERGENCY_PRIVATE_CALL: INDICATOR.emergency,
};

/** The timers that belong to a state, and stop when it is left. */
const TIMERS_OF: Record<Phase['name'], FloorTimer[]> = {
  startStop: [],
  silence: ['T230'],
  noPermission: ['T203'],
  hasPermission: ['T206', 'T207', 'CONTEST'],
  pendingRequest: ['T201', 'T203', 'ANSWER'],
  pendingGranted: ['T205', 'T233'],
  queued: ['T203', 'T204', 'T233'],
};

type Body<Message> = Message extends unknown ? Omit<Message, 'ssrc' | 'indicator'> : never;

/** Collects the effects of one step, so that a handler reads like its clause and returns only the next state. */
export class FloorStep {
  readonly now: number;
  readonly userId: string;
  readonly ssrc: number;
  readonly originator: boolean;
  readonly isPrivate: boolean;
  readonly isBroadcast: boolean;
  readonly settings: FloorSettings;
  /** This step's own copy. */
  readonly view: View;
  readonly effects: FloorEffect[] = [];
  readonly clauses: string[] = [];
  readonly #callIndicator: number;

  constructor({ now, userId, ssrc, callType, originator, settings }: FloorContext, view: View) {
    this.now = now;
    this.userId = asCarried(userId);
    this.ssrc = ssrc;
    this.originator = originator;
    this.isPrivate = callType === 'PRIVATE_CALL' || callType === 'EMERGENCY_PRIVATE_CALL';
    this.isBroadcast = callType === 'BROADCAST_GROUP_CALL';
    this.settings = settings;
    this.view = { ...view };
    this.#callIndicator = INDICATORS[callType];
  }

  /** Cites the clause that a handler follows, if it has one, for the transition log and the state diagrams. */
  per(clause: string | undefined): this {
    if (clause) this.clauses.push(clause);
    return this;
  }

  get queueing(): boolean {
    return this.settings.queueing && !this.isBroadcast;
  }

  send(body: Body<FloorMessage>, queueing = this.queueing): void {
    const indicator = this.#callIndicator | (queueing ? INDICATOR.queueing : 0);
    this.effects.push({ type: 'send', message: { ...body, ssrc: this.ssrc, indicator } });
  }

  sendOwn(type: 'FLOOR_TAKEN' | 'FLOOR_RELEASE' | 'FLOOR_QUEUE_POSITION_REQUEST'): void {
    this.send({ type, userId: this.userId });
  }

  sendRequest({ priority, queue }: Press): void {
    this.send({ type: 'FLOOR_REQUEST', userId: this.userId, priority }, this.queueing && queue);
  }

  start(timer: FloorTimer): void {
    this.effects.push({ type: 'startTimer', timer, ms: this.settings.timers[timer] });
  }

  stop(...timers: FloorTimer[]): void {
    for (const timer of timers) this.effects.push({ type: 'stopTimer', timer });
  }

  /** Stops the timers of a state. */
  leave({ name }: Phase): void {
    this.stop(...TIMERS_OF[name]);
  }

  play(): void {
    this.effects.push({ type: 'play' });
  }

  report(event: FloorEvent): void {
    this.effects.push({ type: 'event', event });
  }

  /** 7.2.1.2: a higher call type pre-empts, and so does a higher priority, except within an emergency call. */
  preempts(request: FloorRequest, { priority }: Pick<Press, 'priority'>): boolean {
    const isShielded = (this.#callIndicator & INDICATOR.emergency) !== 0 && !this.settings.preemptInEmergency;
    return !isShielded && this.#compare(request, priority) > 0;
  }

  /** Of two users who want the floor at once. A tie goes to the larger SSRC. */
  losesTo(request: FloorRequest, press: Press): boolean {
    return (this.#compare(request, press.priority) || request.ssrc - this.ssrc) > 0;
  }

  /** Whether this is the current or the candidate arbitrator, or neither is known. */
  isArbitrator(ssrc: number): boolean {
    const { current, candidate } = this.view;
    return ssrc === current || ssrc === candidate || (current ?? candidate) === undefined;
  }

  /** A stranger is believed too once the arbitrator is silent: the message that ended its turn may have been lost. */
  heeds(ssrc: number): boolean {
    return this.isArbitrator(ssrc) || !this.#isRecent(this.view.heardAt);
  }

  /** Whether this client has just given the floor up, so that what still comes from it is no new claim. */
  isTrailing(ssrc: number): boolean {
    return this.view.previous?.ssrc === ssrc && this.#isRecent(this.view.previous.at);
  }

  /** Stores the current arbitrator, or that there is none. */
  adopt(ssrc: number | undefined): void {
    this.view.current = ssrc;
    this.view.candidate = undefined;
    this.view.heardAt = this.now;
    if (this.view.previous?.ssrc === ssrc) this.view.previous = undefined;
  }

  retire(ssrc: number): void {
    this.view.previous = { ssrc, at: this.now };
  }

  /** Above zero if the request outranks that priority in this call, by call type first and then by priority. */
  #compare(request: FloorRequest, priority: number): number {
    // A request that does not say what the call is counts as being in the same call.
    const byType = rankOf(request.indicator ?? this.#callIndicator) - rankOf(this.#callIndicator);
    return byType || request.priority - priority;
  }

  /** Within the time that it takes to seize an idle floor. */
  #isRecent(at: number | undefined): boolean {
    return at !== undefined && this.now - at < this.settings.timers.T201 * this.settings.counters.C201;
  }
}

function rankOf(indicator: number): number {
  if (indicator & INDICATOR.emergency) return 2;
  return indicator & INDICATOR.imminentPeril ? 1 : 0;
}
