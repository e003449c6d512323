import type { PriorityEndCause } from '../events.js';
import type { Context } from '../machine.js';
import { Step } from '../step.js';
import { isNewer, outranks, type PriorityStamp, type Stamp, usesPriorityIds } from './stamp.js';
import type { CallData, TypeControl } from './state.js';

/** The points within the group call procedures at which a relay and a handset decide differently. */
export interface GroupCallPolicy {
  /** TFG2 for a periodic announcement. */
  announcementDelay(call: CallData): number;
  /** The milliseconds that count against TFG6. */
  callAge(call: CallData): number;
  /** The milliseconds that count against the implicit downgrade. */
  stampAge(stamp: Stamp): number;
  /** Whether a stamp announced for the same call, and not ended, replaces the one held. */
  adopts(heard: Stamp, held: Stamp): boolean;
  /** Whether a priority that ended this way, in the name of that user, joins the ended priorities list. */
  lists(cause: PriorityEndCause, userId: string): boolean;
  /** Whether a listed priority that is announced again is corrected on air. */
  corrects(stale: PriorityStamp, held: Stamp): boolean;
  /** What is remembered of a call that this client was in before. */
  recall(call: CallData): TypeControl | undefined;
}

export class GroupStep extends Step {
  readonly policy: GroupCallPolicy;

  constructor(context: Context, policy: GroupCallPolicy) {
    super(context);
    this.policy = policy;
  }
}

const SHORTEST_REFRESH_INTERVAL = 1000;

/** The interval is fixed at 10 s on air. One that would flood the channel is taken for a mistake. */
export function refreshIntervalOf(call: CallData, { settings }: Pick<Context, 'settings'>): number {
  return call.refreshInterval < SHORTEST_REFRESH_INTERVAL ? settings.timers.TFG2 : call.refreshInterval;
}

export function handsetPolicy(context: Context): GroupCallPolicy {
  const since = (utcSeconds: number): number => Math.max(0, Math.floor(context.now / 1000) - utcSeconds) * 1000;
  return {
    // 10.2.2.4.1.1.1
    announcementDelay: (call) => refreshIntervalOf(call, context) * (2 / 3 + (2 * context.random()) / 3),
    // 10.2.2.4.1.2. A time in the future counts as now, so that no timer outlasts its limit.
    callAge: (call) => since(call.startTime),
    // The draft's TFG13 is a fixed timer.
    stampAge: (stamp) => (usesPriorityIds(context.settings.profile) ? 0 : since(stamp.changedAt)),
    // 10.2.3.4.7.2
    adopts: (heard, held) => {
      if (heard.callType === held.callType) return isNewer(heard, held);
      if (heard.changedBy === held.changedBy && heard.changedAt !== held.changedAt) {
        return heard.changedAt > held.changedAt;
      }
      return outranks(heard.callType, held.callType);
    },
    lists: () => true,
    corrects: () => true,
    recall: () => undefined,
  };
}
