/**
 * A relay's time. The system clock of a box in a vehicle can be years out and can step either way, so the relay works by
 * a *steady* time, which only runs forward, within a run and from one run to the next. State, timers and events are in
 * steady time. An offset turns that into UTC for whatever leaves the relay, so learning the true time late corrects all
 * that is still to be sent.
 */

/** The host stores the clock this often. */
export const CLOCK_SAVE_MS = 1000;
/** MONP counts in seconds, so a smaller error is left alone. */
const TOLERANCE_MS = 1000;
/** The system clock is reported as wrong from this far out. */
const REPORTED_FROM_MS = 5000;
const MAX_EARLIER_OFFSETS = 64;
const MAX_SINT32 = 2 ** 31 - 1;

/** The offset that holds for the steady times before `until`. */
interface EarlierOffset {
  until: number;
  offset: number;
}

/** The start of a run that read the stored time only later, and what turns its times into steady ones. */
interface Interim {
  from: number;
  until: number;
  shift: number;
}

/** All in milliseconds. */
export interface ClockRecord {
  kind: 'clock';
  steady: number;
  system: number;
  offset: number;
  /** Nothing that is learnt later says more about the steady times before this. */
  settledUntil: number;
  earlier: EarlierOffset[];
  interim?: Interim;
}

export class Clock {
  /** The steady time at which the monotonic clock read 0. */
  #origin = Date.now() - performance.now();
  #offset = 0;
  #settledUntil = 0;
  #earlier: EarlierOffset[] = [];
  #interim: Interim | undefined;
  /** Where the last run stopped, and the downtime by the system clock, until a dispatcher bears that out. */
  #restart: { at: number; downtime: number } | undefined;
  /** How far the system clock is known to be ahead. */
  #lead = 0;
  /** A dispatcher has told the time since the clock was started or restored. */
  #isSet = false;
  #reportedError = 0;

  readonly now = (): number => Math.floor(this.#origin + performance.now());

  readonly utc = (): number => this.now() + this.#offset;

  /** What to add to the steady time now to get UTC. */
  get offset(): number {
    return this.#offset;
  }

  /** Whether steady time is UTC, and always has been. */
  get isUtc(): boolean {
    return this.#offset === 0 && this.#earlier.length === 0 && !this.#interim;
  }

  /** Whole seconds by which the system clock is ahead of the dispatcher's. It is 0 if that is little, or unknown. */
  get systemError(): number {
    const error = this.#isSet ? Date.now() - this.utc() : 0;
    // A figure that flickered would be news to every control room each time.
    if (Math.abs(error - this.#reportedError) > 2 * TOLERANCE_MS) this.#reportedError = error;
    if (Math.abs(this.#reportedError) < REPORTED_FROM_MS) return 0;
    return Math.max(-MAX_SINT32, Math.min(MAX_SINT32, Math.round(this.#reportedError / 1000)));
  }

  toUtc(time: number): number {
    const { from = 0, until = 0, shift = 0 } = this.#interim ?? {};
    const steady = time >= from && time <= until ? time + shift : time;
    return steady + (this.#earlier.find((each) => steady < each.until)?.offset ?? this.#offset);
  }

  /** A copy of a message with every date in it turned into UTC. */
  inUtc<Message>(message: Message): Message {
    if (this.isUtc || typeof message !== 'object' || message === null || ArrayBuffer.isView(message)) return message;
    if (message instanceof Date) return new Date(this.toUtc(message.getTime())) as Message;
    if (Array.isArray(message)) return message.map((each) => this.inUtc(each)) as Message;
    return Object.fromEntries(Object.entries(message).map(([key, value]) => [key, this.inUtc(value)])) as Message;
  }

  /** Takes the dispatcher's time, from a message that was on its way for `maxDelayMs` at most. */
  set(utc: number, maxDelayMs: number): void {
    const least = utc - this.now();
    const [{ at = 0, downtime = 0 } = {}, error] = [this.#restart, this.#offset - least];
    // If the error is about the downtime, the system clock jumped while the relay was off, and was right before that.
    if (error > TOLERANCE_MS + maxDelayMs && Math.abs(downtime - error) < error / 2) this.#settledUntil = at;
    this.#restart = undefined;
    if (this.#offset < least - TOLERANCE_MS || this.#offset > least + maxDelayMs + TOLERANCE_MS) {
      this.#changeOffset(least + Math.round(Math.min(maxDelayMs, TOLERANCE_MS) / 2));
    }
    this.#isSet = true;
    this.#settledUntil = this.now();
  }

  /** Until a dispatcher tells the time, a system clock that steps forward is believed: it may have found a time server. */
  followSystem(): void {
    const offset = Date.now() - this.#lead - this.now();
    if (!this.#isSet && offset > this.#offset + TOLERANCE_MS) this.#changeOffset(offset);
  }

  get record(): ClockRecord {
    const [steady, system] = [this.now(), Date.now()];
    const settledUntil = this.#isSet ? steady : this.#settledUntil;
    return {
      kind: 'clock',
      steady,
      system,
      offset: this.#offset,
      settledUntil,
      earlier: this.#earlier,
      interim: this.#interim,
    };
  }

  /** Goes on from the last run's time. The system clock says how long ago that was, if it has kept running. */
  restore({ steady, system, offset, settledUntil, earlier, interim }: ClockRecord): void {
    const [utc, elapsed] = [steady + offset, Date.now() - system];
    const wasReset = elapsed < 0;
    // One that was behind and now is not may have been put right meanwhile.
    const downtime = system < utc && Date.now() >= utc ? Date.now() - utc : elapsed;
    this.#origin = steady + (wasReset ? CLOCK_SAVE_MS : downtime) - performance.now();
    this.#offset = offset;
    this.#earlier = earlier;
    this.#interim = interim;
    this.#restart = wasReset ? undefined : { at: steady + CLOCK_SAVE_MS, downtime };
    // A clock that has been reset is out by another amount, so the next correction is not the last run's.
    this.#settledUntil =
      wasReset || settledUntil === steady ? steady + Math.min(CLOCK_SAVE_MS, Math.abs(elapsed)) : settledUntil;
    this.#lead = Math.max(0, Date.now() - this.utc());
    this.#isSet = false;
  }

  /** For a relay that has been on air since `from`, by a time of its own. Steady time still does not go back. */
  restoreLate(stored: ClockRecord, from: number): void {
    const [origin, until, utc, wasSet] = [this.#origin, this.now(), this.utc(), this.#isSet];
    this.restore(stored);
    const shift = Math.round(this.#origin - origin);
    // The time on air so far has to come after the stored time too.
    if (shift > TOLERANCE_MS) this.#interim = { from, until, shift: shift + until - from };
    this.#origin = shift > TOLERANCE_MS ? this.#origin + until - from : origin;
    if (shift < -TOLERANCE_MS) {
      this.#settledUntil = stored.steady + CLOCK_SAVE_MS;
      this.#changeOffset(utc - until);
    }
    if (wasSet) this.set(utc, 0);
  }

  #changeOffset(offset: number): void {
    const until = this.#settledUntil;
    if (until > (this.#earlier.at(-1)?.until ?? 0)) {
      this.#earlier = [...this.#earlier, { until, offset: this.#offset }].slice(-MAX_EARLIER_OFFSETS);
    }
    this.#offset = offset;
  }
}
