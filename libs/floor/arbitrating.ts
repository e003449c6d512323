/** The states in which this client answers the others: 'O: has permission' and 'O: pending granted'. */
import { fallSilent, followTalker, grant, hear, listen, passOn, request, sendGranted, sendTaken } from './entries.js';
import {
  type FloorMessage,
  type FloorRequest,
  INDICATOR,
  NOT_QUEUED,
  type RejectCause,
  type Requester,
} from './messages.js';
import type { FloorTimer } from './settings.js';
import type { FloorInput, HasPermission, PendingGranted, Phase } from './state.js';
import type { FloorStep } from './step.js';

/** How often a talker says who it is, for those who join late. */
const NAMING_INTERVAL = 1000;
const MAX_RIVALS = 8;

export function whileHasPermission(state: HasPermission, input: FloorInput, step: FloorStep): Phase {
  switch (input.type) {
    case 'speaking':
      step.per('7.2.3.5.2');
      return state.namedAt === undefined || step.now - state.namedAt >= NAMING_INTERVAL
        ? sendTaken(state, step)
        : state;
    case 'release':
      step.per(state.queue.length === 0 ? '7.2.3.5.5' : '7.2.3.5.6').report({ type: 'released' });
      return passOn(state, step);
    case 'media':
      if (step.isTrailing(input.ssrc)) step.play();
      return challenge(state, input.ssrc, step);
    case 'received':
      return onMessage(state, input.message, step);
    case 'expired':
      return onTalkTimer(state, input.timer, step);
    default:
      return state;
  }
}

export function whilePendingGranted(state: PendingGranted, input: FloorInput, step: FloorStep): Phase {
  switch (input.type) {
    case 'press':
      return request(state, input.press, step);
    case 'media': // The grantee arbitrates from now on, with the queue that the grant carried.
      return hear(input.ssrc, step) ? listen(state, step.per('7.2.3.7.2')) : state;
    case 'received':
      return onMessageWhileGranting(state, input.message, step);
    case 'expired':
      return onGrantTimer(state, input.timer, step);
    default:
      return state;
  }
}

function onMessage(state: HasPermission, message: FloorMessage, step: FloorStep): Phase {
  switch (message.type) {
    case 'FLOOR_REQUEST':
      return onRequest(state, message, step);
    case 'FLOOR_RELEASE':
      step.per('7.2.3.5.3');
      return { ...state, queue: without(message, state.queue) };
    case 'FLOOR_QUEUE_POSITION_REQUEST':
      sendPosition(message, state.queue, step.per('7.2.3.5.8'));
      return state;
    case 'FLOOR_TAKEN':
      return challenge(state, message.ssrc, step);
    case 'FLOOR_DENY':
      if (message.userId !== step.userId || !state.rivals.includes(message.ssrc)) return state;
      // The challenge is lost. The Floor Release frees those who were listening to this client.
      step.report({ type: 'revoked', cause: 'collision' });
      step.sendOwn('FLOOR_RELEASE');
      step.adopt(message.ssrc);
      return listen(state, step);
    default:
      return state;
  }
}

/**
 * TS 24.380 leaves two talkers talking, as they are when a partition heals. This client asks the other for the floor
 * and talks on. Any radio answers that by 7.2.3.5.4 or 7.2.3.5.7, so the one that ranks lower stops. The Floor Taken
 * tells a client with this same rule that the request is a talker's, so that a tie is settled by SSRC at both ends.
 */
function challenge(state: HasPermission, ssrc: number, step: FloorStep): HasPermission {
  const { rivals, press } = state;
  if (step.isBroadcast || step.isTrailing(ssrc) || rivals.includes(ssrc) || rivals.length >= MAX_RIVALS) return state;
  const named = sendTaken(state, step);
  step.sendRequest({ ...press, queue: false });
  if (rivals.length === 0) step.start('CONTEST');
  return { ...named, rivals: [...rivals, ssrc] };
}

function onRequest(state: HasPermission, message: FloorRequest, step: FloorStep): Phase {
  if (step.isBroadcast) return deny(state, message, 'receiveOnly', step);
  const { ssrc, userId, priority, indicator = 0 } = message;
  const requester = { ssrc, userId, priority };
  const others = without(requester, state.queue);
  const willWait = (indicator & INDICATOR.queueing) !== 0;
  const isRival = !willWait && state.rivals.includes(ssrc);
  if (isRival ? step.losesTo(message, state.press) : step.preempts(message, state.press)) {
    step.per('7.2.3.5.7').report({ type: 'revoked', cause: isRival ? 'collision' : 'preempted' });
    return grant(state, requester, others, step);
  }
  step.per('7.2.3.5.4');
  if (!step.queueing || !willWait) return deny({ ...state, queue: others }, message, 'busy', step);
  if (others.length >= step.settings.queueCapacity) return deny(state, message, 'queueFull', step);
  const isRepeat = state.queue.some((waiting) => waiting.ssrc === ssrc && waiting.priority === priority);
  const queue = isRepeat ? state.queue : [...others, requester].sort((a, b) => b.priority - a.priority);
  sendPosition(requester, queue, step);
  return { ...state, queue };
}

function deny(state: Phase, { userId }: FloorRequest, cause: RejectCause, step: FloorStep): Phase {
  step.send({ type: 'FLOOR_DENY', userId, cause });
  return state;
}

function sendPosition({ ssrc, userId }: Omit<Requester, 'priority'>, queue: Requester[], step: FloorStep): void {
  const index = queue.findIndex((waiting) => waiting.ssrc === ssrc);
  const place = { position: index < 0 ? NOT_QUEUED : index + 1, priority: queue[index]?.priority ?? 0 };
  step.send({
    type: 'FLOOR_QUEUE_POSITION_INFO',
    userId: step.userId,
    queuedSsrc: ssrc,
    queuedUserId: userId,
    ...place,
  });
}

/** A user who has rejoined the call has a new SSRC. */
function without({ ssrc, userId }: Omit<Requester, 'priority'>, queue: Requester[]): Requester[] {
  return queue.filter((waiting) => waiting.ssrc !== ssrc && waiting.userId !== userId);
}

function onTalkTimer(state: HasPermission, timer: FloorTimer, step: FloorStep): Phase {
  switch (timer) {
    case 'T206':
      step.per('7.2.3.5.9').report({ type: 'warning', remainingMs: step.settings.timers.T207 });
      step.start('T207');
      return state;
    case 'T207':
      step.per(state.queue.length > 0 ? '7.2.3.5.10' : '7.2.3.5.11').report({ type: 'revoked', cause: 'timeLimit' });
      return passOn(state, step);
    case 'CONTEST':
      return { ...state, rivals: [] };
    default:
      return state;
  }
}

function onMessageWhileGranting(state: PendingGranted, message: FloorMessage, step: FloorStep): Phase {
  const fromGrantee = message.ssrc === state.grantee.ssrc;
  switch (message.type) {
    case 'FLOOR_TAKEN':
      return followTalker(message.ssrc, step) ? listen(state, step) : state;
    case 'FLOOR_RELEASE':
      step.per('7.2.3.7.9');
      return fromGrantee ? passOn(state, step) : { ...state, queue: without(message, state.queue) };
    case 'FLOOR_REQUEST': {
      // The grantee has not heard its grant.
      if (fromGrantee) return state.sent < step.settings.counters.C205 ? repeatGrant(state, step) : state;
      const { ssrc, userId, priority } = message;
      const queue = without(message, state.queue);
      // Each waiting user who has gone takes T233 to pass over, and an emergency must not wait for that.
      if (step.preempts(message, state.grantee)) return grant(state, { ssrc, userId, priority }, queue, step);
      return deny({ ...state, queue }, message, 'busy', step.per('7.2.3.7.10'));
    }
    default:
      return state;
  }
}

function onGrantTimer(state: PendingGranted, timer: FloorTimer, step: FloorStep): Phase {
  if (timer === 'T233') return passOn(state, step.per(state.queue.length === 0 ? '7.2.3.7.6' : '7.2.3.7.7'));
  if (timer !== 'T205') return state;
  if (state.sent < step.settings.counters.C205) return repeatGrant(state, step.per('7.2.3.7.3'));
  if (state.queue.length === 0) return fallSilent(state, step.per('7.2.3.7.5'));
  step.per('7.2.3.7.4').start('T233');
  return state;
}

function repeatGrant(state: PendingGranted, step: FloorStep): PendingGranted {
  sendGranted(state.grantee, state.queue, step);
  step.start('T205');
  return { ...state, sent: state.sent + 1 };
}
