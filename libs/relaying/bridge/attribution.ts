/** After each step of a bridged group's call: brings the ledger up to date with what happened on air. */
import type { CallEvent } from '../../calls/events.js';
import { hasEnded } from '../../calls/group/ended-priorities.js';
import { type Announced, readAnnouncement } from '../../calls/group/messages.js';
import { outranks, type Stamp, samePriority, usesPriorityIds } from '../../calls/group/stamp.js';
import { type GroupInput, type KnownCall, sameCall } from '../../calls/group/state.js';
import type { Context } from '../../calls/machine.js';
import { currentCall, type GroupWatch } from '../watch/watched-call.js';
import { type HeldRaising, type Ledger, type Origins, withAlias, withEnding, withHeld, withoutHeld } from './ledger.js';
import { keyOfPriority, type MirrorCall, type Raising, SCENE_LIMITS } from './scene.js';

/** Long enough for the news of a time-out at the origin to cross a poor link. */
const REST = 3000;

export interface Observed {
  before: GroupWatch;
  after: GroupWatch;
  input: GroupInput | MirrorCall;
  events: CallEvent[];
  origins: Origins;
  context: Context;
}

export function attribute(ledger: Ledger, observed: Observed): Ledger {
  const rules = [unmask, noteCall, noteFall, noteRise, noteEndsElsewhere, expire, noteCancel];
  return rules.reduce((sofar, rule) => rule(sofar, observed), ledger);
}

export function raisingShown(known: KnownCall | undefined, origins: Origins): Raising | undefined {
  return known && origins.raisingOf(known.call, known.control.stamp);
}

/** Where two relays are in range, another relay's stamp arrives before the news that it is a mirror. */
function unmask(ledger: Ledger, { after, origins }: Observed): Ledger {
  const standing = new Map<string, HeldRaising>();
  for (const { supersededBy, ...claimed } of ledger.standing) {
    const each = { ...claimed, ...origins.rootOf(claimed.id) };
    const successor = supersededBy && !origins.rootOf(supersededBy) && { supersededBy };
    standing.set(each.id, { ...each, ...successor });
  }
  const next = { ...ledger, standing: [...standing.values()] };
  const current = currentCall(after);
  const shown = raisingShown(current, origins);
  return current && shown ? withAlias(next, keyOfPriority(current.call, current.control.stamp), shown) : next;
}

/** A call is this scene's own once a person here has asked for it or used it. Merely being in it is not enough. */
function noteCall(ledger: Ledger, observed: Observed): Ledger {
  const { before, after, input, origins } = observed;
  const { mirroredCall, ...own } = ledger;
  if (after.group.name === 'S1' || (input.type === 'mirrorCall' && input.spoke)) return own;
  if (input.type !== 'received') return ledger;
  const was = currentCall(before);
  const heard = announcedIn(observed);
  if (input.sender.isRelay) {
    if (was || !heard || mirroredCall || after.attended) return ledger;
    return { ...ledger, mirroredCall: origins.caller ?? { relayId: '', userId: heard.call.originatorId } };
  }
  const isAnotherCall = heard !== undefined && !(was && sameCall(was.call, heard.call));
  return isAnotherCall || input.message.type === 'GROUP_CALL_PROBE' ? own : ledger;
}

function noteFall(ledger: Ledger, observed: Observed): Ledger {
  const { before, input, events, origins, context } = observed;
  if (events.some(({ type }) => type === 'callEnded')) return { ...ledger, standing: [] };
  const fall = events.find((event) => event.type === 'priorityEnded');
  const shown = raisingShown(currentCall(before), origins);
  if (!fall || !shown) return ledger;
  // A relay in range may have meant an older mirror. If a person has ended this one, the news will say so.
  const isHearsay = input.type === 'received' && input.sender.isRelay;
  if (fall.cause !== 'person' || isHearsay) {
    return { ...withoutHeld(ledger, shown.id), resting: { raising: shown, until: context.now + REST } };
  }
  const meant = meantBy(fall, shown, ledger, observed);
  return meant ? withEnding(ledger, { id: meant.id, by: fall.stamp.changedBy }) : withoutHeld(ledger, shown.id);
}

/** Which raising a person has ended, when several stand behind one stamp. Undefined if that cannot be told. */
function meantBy(
  { ended, stamp: { changedBy: by } }: { ended: Stamp; stamp: Stamp },
  shown: Raising,
  { standing }: Ledger,
  { after, origins, context: { settings } }: Observed,
): Raising | undefined {
  if (by === shown.userId || by === settings.userId) return shown;
  const rivals = standing.filter((each) => each.id !== shown.id && each.callType === shown.callType);
  const theirs = rivals.find(({ userId, supersededBy }) => userId === by && !supersededBy);
  if (theirs) return theirs;
  if (usesPriorityIds(settings.profile)) return shown;
  // An END in `standard` names no priority, so it crosses only if nothing at this scene could be meant.
  if (!origins.isOwn(shown)) return rivals.find((each) => origins.isOwn(each) && !each.supersededBy) ?? shown;
  const control = currentCall(after)?.control;
  const isSure = (control && hasEnded(control, ended)) || rivals.some((each) => !origins.isOwn(each));
  return isSure ? shown : undefined;
}

/** A priority becomes this scene's own when a radio or the control room states it, and no relay put it on air. */
function noteRise(ledger: Ledger, observed: Observed): Ledger {
  const { after, input, origins, context } = observed;
  const current = currentCall(after);
  const shown = raisingShown(current, origins);
  if (!current || !shown) return ledger;
  const heard = input.type === 'received' && !input.sender.isRelay ? announcedIn(observed) : undefined;
  const isNew = ({ id }: Raising): boolean => !ledger.standing.some((each) => each.id === id) && !origins.enderOf(id);
  const isHeard = heard && sameCall(heard.call, current.call) && samePriority(heard.stamp, current.control.stamp);

  if (isNew(shown) && (!origins.isOwn(shown) || isHeard || after.notes?.ownPriority)) {
    return supersede(withHeld(ledger, { ...shown, since: context.now }), shown, origins);
  }
  // A mirror must not swallow an emergency that was raised here, as it would by winning a merge.
  if (origins.isOwn(shown) || !heard || hasEnded(current.control, heard.stamp)) return ledger;
  const hidden = origins.raisingOf(heard.call, heard.stamp);
  return hidden && origins.isOwn(hidden) && isNew(hidden)
    ? withHeld(ledger, { ...hidden, since: context.now })
    : ledger;
}

/** Among a scene's own priorities, the later one takes the place of the earlier, as it does without a bridge. */
function supersede(ledger: Ledger, later: Raising, origins: Origins): Ledger {
  if (!origins.isOwn(later)) return ledger;
  const yields = (each: HeldRaising): boolean =>
    each.id !== later.id && origins.isOwn(each) && !outranks(each.callType, later.callType);
  // In `rel13-draft` a peril drops off the air just before the emergency that replaces it (10.2.3.4.7.1 step 1 a).
  const { resting } = ledger;
  const peril = resting && outranks(later.callType, resting.raising.callType) && origins.isOwn(resting.raising);
  const earlier = peril ? withHeld(ledger, { ...resting.raising, since: resting.until }) : ledger;
  const standing = earlier.standing.map((each) => (yields(each) ? { ...each, supersededBy: later.id } : each));
  return { ...ledger, standing };
}

function noteEndsElsewhere(ledger: Ledger, { origins }: Observed): Ledger {
  return [...ledger.standing, ...(ledger.resting ? [ledger.resting.raising] : [])].reduce((sofar, { id }) => {
    const by = origins.enderOf(id);
    return by === undefined ? sofar : withEnding(sofar, { id, by });
  }, ledger);
}

/** A hidden priority lasts as long as it would have on air. */
function expire({ resting, ...ledger }: Ledger, { after, origins, context: { now, settings } }: Observed): Ledger {
  const { TFG13, TFG14 } = settings.timers;
  const shown = raisingShown(currentCall(after), origins);
  const stands = ({ id, callType, since, supersededBy }: HeldRaising): boolean => {
    const limit = callType === 'EMERGENCY_GROUP_CALL' || usesPriorityIds(settings.profile) ? TFG13 : TFG14;
    return id === shown?.id || supersededBy !== undefined || now - since < limit;
  };
  return { ...ledger, standing: ledger.standing.filter(stands), ...(resting && now < resting.until && { resting }) };
}

function noteCancel(ledger: Ledger, { input }: Observed): Ledger {
  if (input.type !== 'mirrorCall' || !input.cancelled) return ledger;
  return { ...ledger, cancelled: [...ledger.cancelled, input.cancelled].slice(-SCENE_LIMITS.cancelled) };
}

function announcedIn({ input, context }: Observed): Announced | undefined {
  if (input.type !== 'received' || input.message.type !== 'GROUP_CALL_ANNOUNCEMENT') return undefined;
  return readAnnouncement(input.message, context.settings.profile);
}
