/** The states in which the user waits for the floor: 'O: pending request' and 'O: queued'. */
import {
  fallSilent,
  followGrant,
  followRelease,
  followTalker,
  hear,
  listen,
  refused,
  request,
  sendTaken,
  talk,
} from './entries.js';
import { type FloorGranted, type FloorMessage, NOT_QUEUED } from './messages.js';
import type { FloorTimer } from './settings.js';
import type { FloorInput, PendingRequest, Phase, Queued } from './state.js';
import type { FloorStep } from './step.js';

export function whilePendingRequest(state: PendingRequest, input: FloorInput, step: FloorStep): Phase {
  switch (input.type) {
    case 'release':
      step.per('7.2.3.6.5').report({ type: 'released' });
      return withdraw(state, step);
    case 'media':
      step.per('7.2.3.6.2');
      if (!hear(input.ssrc, step)) return state;
      step.start('T203');
      return { ...state, sent: 1 };
    case 'received':
      return onAnswer(state, input.message, step) ?? onOtherMessage(state, input.message, step);
    case 'expired':
      return onRequestTimer(state, input.timer, step);
    default:
      return state;
  }
}

export function whileQueued(state: Queued, input: FloorInput, step: FloorStep): Phase {
  switch (input.type) {
    case 'press':
      return state.offer ? sendTaken(talk(state, state.press, state.offer, step.per('7.2.3.8.8')), step) : state;
    case 'release':
      step.per('7.2.3.8.5').report({ type: 'released' });
      return withdraw(state, step);
    case 'askPosition':
      return askPosition(state, 1, step.per('7.2.3.8.11'));
    case 'media':
      step.per('7.2.3.8.2');
      if (hear(input.ssrc, step)) step.start('T203');
      return state;
    case 'received':
      return onAnswer(state, input.message, step) ?? onQueueMessage(state, input.message, step);
    case 'expired':
      return onQueueTimer(state, input.timer, step);
    default:
      return state;
  }
}

function withdraw(state: Phase, step: FloorStep): Phase {
  step.sendOwn('FLOOR_RELEASE');
  return step.view.current === undefined ? fallSilent(state, step) : listen(state, step);
}

/** Undefined unless the message is the arbitrator's answer to this user. */
function onAnswer(state: PendingRequest | Queued, message: FloorMessage, step: FloorStep): Phase | undefined {
  const addressee = message.type === 'FLOOR_QUEUE_POSITION_INFO' ? message.queuedUserId : message.userId;
  if (addressee !== step.userId || !step.heeds(message.ssrc)) return undefined;
  switch (message.type) {
    case 'FLOOR_GRANTED':
      return onGranted(state, message, step);
    case 'FLOOR_DENY':
      step.per(state.name === 'queued' ? '7.2.3.8.4' : '7.2.3.6.4').adopt(message.ssrc);
      return refused(state, message.cause, step);
    case 'FLOOR_QUEUE_POSITION_INFO': {
      step.per(state.name === 'queued' ? '7.2.3.8.3' : '7.2.3.6.3').adopt(message.ssrc);
      if (message.position === NOT_QUEUED) return refused(state, 'busy', step);
      const position = message.position < NOT_QUEUED ? message.position : undefined;
      step.stop('T201', 'T204', 'ANSWER');
      step.start('T203');
      step.report({ type: 'queued', position });
      return { ...state, name: 'queued', position };
    }
    default:
      return undefined;
  }
}

function onGranted(state: PendingRequest | Queued, { ssrc, queue }: FloorGranted, step: FloorStep): Phase {
  if (state.name === 'queued' && state.press.confirm) {
    step.per('7.2.3.8.6').adopt(ssrc);
    if (state.offer) return state;
    step.start('T233');
    step.report({ type: 'offered' });
    return { ...state, offer: queue.slice(0, step.settings.queueCapacity) };
  }
  // A queued user who gets here still holds the button.
  step.per(state.name === 'queued' ? '7.2.3.8.8' : '7.2.3.6.7').retire(ssrc);
  return sendTaken(talk(state, state.press, queue, step), step);
}

function onOtherMessage(state: PendingRequest, message: FloorMessage, step: FloorStep): Phase {
  switch (message.type) {
    case 'FLOOR_GRANTED':
      step.per('7.2.3.6.8');
      if (!followGrant(message, step)) return state;
      step.start('T203');
      return standBack(state, step);
    case 'FLOOR_REQUEST':
      return step.losesTo(message, state.press) ? standBack(state, step.per('7.2.3.6.10')) : state;
    case 'FLOOR_TAKEN':
      step.per('7.2.3.6.11');
      if (step.isTrailing(message.ssrc)) return state;
      step.adopt(message.ssrc);
      return standBack(state, step);
    case 'FLOOR_RELEASE':
      followRelease(message.ssrc, step);
      return state;
    default:
      return state;
  }
}

/** Counts the requests afresh, so that the other client comes first. */
function standBack(state: PendingRequest, step: FloorStep): PendingRequest {
  step.start('T201');
  return { ...state, sent: 1 };
}

function onRequestTimer(state: PendingRequest, timer: FloorTimer, step: FloorStep): Phase {
  if (timer === 'ANSWER') {
    // Speech keeps resetting C201, so a talker that cannot hear this client would leave the user waiting.
    step.report({ type: 'denied', cause: 'noAnswer' });
    return withdraw(state, step);
  }
  if (timer !== 'T201') return state;
  if (state.sent >= step.settings.counters.C201)
    return sendTaken(talk(state, state.press, [], step.per('7.2.3.6.6')), step);
  step.per('7.2.3.6.9').sendRequest(state.press);
  step.start('T201');
  return { ...state, sent: state.sent + 1 };
}

function onQueueMessage(state: Queued, message: FloorMessage, step: FloorStep): Phase {
  switch (message.type) {
    case 'FLOOR_GRANTED': {
      step.per('7.2.3.8.9');
      if (!followGrant(message, step)) return state;
      step.start('T203');
      const position = message.queue.findIndex(({ userId }) => userId === step.userId) + 1;
      if (position === 0 || position === state.position) return state;
      step.report({ type: 'queued', position });
      return { ...state, position };
    }
    case 'FLOOR_TAKEN':
      if (followTalker(message.ssrc, step)) step.start('T203');
      return state;
    case 'FLOOR_RELEASE':
      // The talker did not know of this user, who need not wait for T203 to find that out.
      return followRelease(message.ssrc, step) ? request(state, state.press, step) : state;
    default:
      return state;
  }
}

function onQueueTimer(state: Queued, timer: FloorTimer, step: FloorStep): Phase {
  switch (timer) {
    case 'T203':
      step.per('7.2.3.8.10').adopt(undefined);
      return request(state, state.press, step);
    case 'T204':
      if (state.sent < step.settings.counters.C204) return askPosition(state, state.sent + 1, step.per('7.2.3.8.12'));
      step.per('7.2.3.8.13').report({ type: 'denied', cause: 'noAnswer' });
      return fallSilent(state, step);
    case 'T233':
      step.per('7.2.3.8.7').report({ type: 'denied', cause: 'notAccepted' });
      return fallSilent(state, step);
    default:
      return state;
  }
}

function askPosition(state: Queued, sent: number, step: FloorStep): Queued {
  step.sendOwn('FLOOR_QUEUE_POSITION_REQUEST');
  step.start('T204');
  return { ...state, sent };
}
