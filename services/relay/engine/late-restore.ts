import { listEnded } from '../../../libs/calls/group/ended-priorities.js';
import { keyOf } from '../../../libs/calls/group/stamp.js';
import { knowsCall } from '../../../libs/calls/group/state.js';
import { EMPTY_LEDGER, withEarlier } from '../../../libs/relaying/bridge/ledger.js';
import { currentCall, type GroupWatch, pastOf } from '../../../libs/relaying/watch/watched-call.js';

/**
 * A relay that went on air without Redis may hear a call again before it reads what it knew of it. The priority that
 * it shows by then stays, even if it had ended: the control room has been told of it, and a person can end it again.
 */
export function withEndedPriorities(fresh: GroupWatch, stored: GroupWatch): GroupWatch {
  const live = stored.bridge ? { ...fresh, bridge: withEarlier(fresh.bridge ?? EMPTY_LEDGER, stored.bridge) } : fresh;
  const known = currentCall(live) ?? live.departed;
  if (!known) return { ...live, departed: currentCall(stored) ?? stored.departed };
  const ended = pastOf(stored, known.call)?.control.ended ?? [];
  const control = ended.filter((key) => key !== keyOf(known.control.stamp)).reduce(listEnded, known.control);
  return knowsCall(live.group)
    ? { ...live, group: { ...live.group, control } }
    : { ...live, departed: { ...known, control } };
}
