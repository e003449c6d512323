/** Every way into each state, and what several states do alike. */
import type { FloorGranted, Requester } from './messages.js';
import type { DenyCause, HasPermission, PendingGranted, PendingRequest, Phase, Press } from './state.js';
import type { FloorStep } from './step.js';

export function fallSilent(from: Phase, step: FloorStep): Phase {
  step.leave(from);
  step.adopt(undefined);
  step.start('T230');
  return { name: 'silence' };
}

export function listen(from: Phase, step: FloorStep): Phase {
  step.leave(from);
  step.start('T203');
  return { name: 'noPermission' };
}

export function request(from: Phase, press: Press, step: FloorStep): PendingRequest {
  step.leave(from);
  step.sendRequest(press);
  step.start('T201');
  step.start('ANSWER');
  return { name: 'pendingRequest', press, sent: 1 };
}

export function refused(from: Phase, cause: DenyCause, step: FloorStep): Phase {
  step.report({ type: 'denied', cause });
  return listen(from, step);
}

/** The talk time runs from here, so that a user who holds the floor and says nothing cannot keep it either. */
export function talk(from: Phase, press: Press, waiting: Requester[], step: FloorStep): HasPermission {
  step.leave(from);
  step.adopt(step.ssrc);
  step.start('T206');
  step.report({ type: 'granted' });
  const queue = waiting.filter(({ ssrc }) => ssrc !== step.ssrc).slice(0, step.settings.queueCapacity);
  return { name: 'hasPermission', press, queue, rivals: [] };
}

/** Says who is talking. A client that did not ask has no other way to learn the name. */
export function sendTaken(state: HasPermission, step: FloorStep): HasPermission {
  step.sendOwn('FLOOR_TAKEN');
  return { ...state, namedAt: step.now };
}

export function grant(from: Phase, grantee: Requester, queue: Requester[], step: FloorStep): PendingGranted {
  step.leave(from);
  step.adopt(grantee.ssrc);
  sendGranted(grantee, queue, step);
  step.start('T205');
  return { name: 'pendingGranted', grantee, queue, sent: 1 };
}

export function sendGranted({ ssrc, userId, priority }: Requester, queue: Requester[], step: FloorStep): void {
  const { T206, T207 } = step.settings.timers;
  const duration = Math.min(Math.floor((T206 + T207) / 1000), 0xffff);
  step.send({ type: 'FLOOR_GRANTED', userId, granteeSsrc: ssrc, priority, duration, queue });
}

/** Gives the floor to the head of the queue, or else to nobody. */
export function passOn(from: HasPermission | PendingGranted, step: FloorStep): Phase {
  const [next, ...rest] = from.queue;
  if (next) return grant(from, next, rest, step);
  step.sendOwn('FLOOR_RELEASE');
  return fallSilent(from, step);
}

/** Notes a Floor Granted for another user. Answers whether it was believed. */
export function followGrant({ ssrc, userId, granteeSsrc }: FloorGranted, step: FloorStep): boolean {
  if (userId === step.userId || (step.isTrailing(ssrc) ? granteeSsrc === ssrc : !step.heeds(ssrc))) return false;
  const grantee = granteeSsrc ?? step.view.names.findLast((name) => name.userId === userId)?.ssrc;
  // With no SSRC to expect, whoever speaks next is the grantee.
  step.adopt(grantee === undefined ? undefined : ssrc);
  if (grantee === undefined || grantee === ssrc) return true;
  step.view.candidate = grantee;
  step.retire(ssrc);
  return true;
}

/** Notes the RTP packet or the Floor Taken of a talker. Answers whether it was believed. */
export function followTalker(ssrc: number, step: FloorStep): boolean {
  if (step.isTrailing(ssrc) || !step.heeds(ssrc)) return false;
  step.adopt(ssrc);
  return true;
}

/** Notes a Floor Release. Answers whether it frees the floor, which one from a waiting user does not. */
export function followRelease(ssrc: number, step: FloorStep): boolean {
  if (!step.isArbitrator(ssrc)) return false;
  step.adopt(undefined);
  step.retire(ssrc);
  return true;
}

/** Plays an RTP packet if it is the talker's, or the end of the last talker's speech. Answers whether the first. */
export function hear(ssrc: number, step: FloorStep): boolean {
  const followed = followTalker(ssrc, step);
  if (followed || step.isTrailing(ssrc)) step.play();
  return followed;
}
