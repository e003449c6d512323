/** Group basic call control: TS 24.379 clause 10.2.2. There is one machine for each group. */
import type { GroupCallAnnouncement, GroupCallMessage, GroupCallType } from '../../monp/messages.js';
import { buildSdp } from '../../monp/sdp.js';
import { checksAuthorisation } from '../authorisation.js';
import type { Context, FloorRole, Machine, Others, Outcome } from '../machine.js';
import { sessionOf } from '../settings.js';
import { LONGEST_BACKOFF, type Timer } from '../timers.js';
import { type Announced, readAnnouncement, sendAccept, sendAnnouncement, sendProbe } from './messages.js';
import { GroupStep, handsetPolicy } from './policy.js';
import { compareIds, outranks, sameStamp } from './stamp.js';
import {
  type GroupAction,
  type GroupInput,
  type GroupState,
  type InCall,
  type KnownCall,
  knowsCall,
  type Probing,
  START_STOP,
  type StandingBy,
  sameCall,
} from './state.js';
import {
  downgrade,
  enterType,
  firstStamp,
  learnCall,
  leaveType,
  mayStart,
  newControl,
  onEnd,
  onStampAnnounced,
  onTypeTimer,
  raiseTo,
  upgrade,
} from './type-control.js';

export const groupCall: Machine<GroupState, GroupInput> = {
  idle: START_STOP,
  step(state: GroupState, input: GroupInput, context: Context, others: Others<GroupState>): Outcome<GroupState> {
    const step = new GroupStep(context, handsetPolicy(context));
    const outcome = step.finish(onGroupInput(state, input, step));
    if (takesPart(state) || !takesPart(outcome.state) || hasRoomForCall(context, others)) return outcome;
    const refusal = { code: 'limit-reached', message: 'the limit on simultaneous group calls is reached' } as const;
    return { state, effects: [], refusal: input.type === 'received' ? undefined : refusal };
  },
};

function takesPart({ name }: GroupState): boolean {
  return name !== 'S1' && name !== 'S6' && name !== 'S7';
}

/** MaxCallN4. A call that is passed over is joined at a later announcement, once there is room. */
function hasRoomForCall({ settings: { profile, maxGroupCalls } }: Context, others: Others<GroupState>): boolean {
  if (maxGroupCalls === undefined || !checksAuthorisation(profile)) return true;
  return others.live().filter(takesPart).length < maxGroupCalls;
}

export function onGroupInput(state: GroupState, input: GroupInput, step: GroupStep): GroupState {
  if (input.type === 'received') return onMessage(state, input.message, step);
  if (input.type === 'expired') return onTimer(state, input.timer, step);
  return onAction(state, input, step);
}

function onAction(state: GroupState, action: GroupAction, step: GroupStep): GroupState {
  const pending = state.name === 'S4' || state.name === 'S5';
  switch (action.type) {
    case 'startGroupCall':
      if (takesPart(state)) return step.refuse(state, 'a call is already in progress or being set up');
      if (!mayStart(action.callType, step)) return state;
      if (state.name === 'S6') return rejoin(state, action.callType, step);
      step.per(state.name === 'S7' ? '10.2.2.4.5.6' : '10.2.2.4.2.1');
      return probe(action.callType, step);
    case 'acceptGroupCall':
      return pending ? accept(state, step) : step.refuse(state, 'no call is waiting for an answer');
    case 'rejectGroupCall':
      return pending ? ignore(state, step.per('10.2.2.4.3.7')) : step.refuse(state, 'no call is waiting for an answer');
    case 'releaseGroupCall':
      if (state.name === 'S3') return leave(state, 'user', step.per('10.2.2.4.5.1'));
      if (pending) return ignore(state, step.per('10.2.2.4.5.1'));
      if (state.name !== 'S2') return step.refuse(state, 'there is no call to leave');
      step.per('10.2.2.4.5.5').stop('TFG3');
      return { ...state, name: 'S7' };
    case 'upgradeGroupCall':
      return state.name === 'S3' ? upgrade(state, action.callType, step) : step.refuse(state, 'not in a call');
    case 'downgradeGroupCall':
      return state.name === 'S3' ? downgrade(state, step) : step.refuse(state, 'not in a call');
  }
}

function onMessage(state: GroupState, message: GroupCallMessage, step: GroupStep): GroupState {
  switch (message.type) {
    case 'GROUP_CALL_PROBE':
      if (state.name !== 'S3' || state.probeResponse) return state;
      step.per('10.2.2.4.2.3').startFor('TFG2', step.random() * LONGEST_BACKOFF); // 10.2.2.4.1.1.2
      return { ...state, probeResponse: true };
    case 'GROUP_CALL_ANNOUNCEMENT':
      return onAnnouncement(state, message, step);
    case 'GROUP_CALL_ACCEPT':
      if (state.name === 'S3') step.per('10.2.2.4.3.6').report({ type: 'callAccepted', userId: message.sendingUserId });
      return state;
    default:
      return knowsCall(state) ? onEnd(state, message, step) : state;
  }
}

function onAnnouncement(state: GroupState, message: GroupCallAnnouncement, step: GroupStep): GroupState {
  const heard = readAnnouncement(message, step.settings.profile);
  if (!heard) return state;
  switch (state.name) {
    case 'S1':
      return onIncomingCall(heard, message.confirmMode ?? false, step);
    case 'S2':
      step.per('10.2.2.4.3.2').stop('TFG3', 'TFG1');
      return raiseTo(joinAnnounced(heard, step), state.wanted.callType, step);
    case 'S3':
      if (!sameCall(heard.call, state.call)) return wins(heard, state) ? merge(state, heard, step) : state;
      return onStampAnnounced(
        onPeriodicAnnouncement(state, heard, message.probeResponse ?? false, step),
        heard.stamp,
        step,
      );
    case 'S4':
    case 'S5':
      return keepCurrent(state, heard, step);
    case 'S6':
      step.per('10.2.2.4.5.2').start('TFG5');
      return keepCurrent(state, heard, step);
    case 'S7':
      step.per('10.2.2.4.5.7').stop('TFG1');
      return ignore(learnCall(heard, step), step);
  }
}

function onTimer(state: GroupState, timer: Timer, step: GroupStep): GroupState {
  switch (state.name) {
    case 'S1':
      return state;
    case 'S2':
      if (timer === 'TFG1') return originate(state, step);
      if (timer !== 'TFG3') return state;
      sendProbe(state.wanted, step.per('10.2.2.4.2.2'));
      step.start('TFG3');
      return state;
    case 'S3':
      if (timer === 'TFG6') return leave(state, 'timeLimit', step.per('10.2.2.4.5.9'));
      if (timer !== 'TFG2') return onTypeTimer(state, timer, step);
      sendAnnouncement(state, step.per('10.2.2.4.4.1'), { probeResponse: state.probeResponse });
      return restartPeriod(state, step);
    case 'S4':
    case 'S5':
      return timer === 'TFG4' ? ignore(state, step.per('10.2.2.4.3.8')) : state;
    case 'S6':
      if (timer !== 'TFG5') return state;
      step.per('10.2.2.4.5.4');
      return START_STOP;
    case 'S7':
      if (timer !== 'TFG1') return state;
      step.per('10.2.2.4.5.8');
      return START_STOP;
  }
}

function probe(callType: GroupCallType, step: GroupStep): Probing {
  const wanted = firstStamp(callType, step);
  sendProbe(wanted, step);
  step.start('TFG3');
  step.start('TFG1');
  return { name: 'S2', wanted };
}

/** Nobody answered the probe. */
function originate({ wanted }: Probing, step: GroupStep): InCall {
  step.per('10.2.2.4.3.1');
  const { userId, groupAddress, timers, confirmMode } = step.settings;
  step.stop('TFG3');
  const callId = step.drawId();
  const sdp = buildSdp(sessionOf(step.settings, groupAddress, callId));
  const call = { callId, originatorId: userId, startTime: step.utcSeconds, refreshInterval: timers.TFG2, sdp };
  const known = { call, control: newControl(wanted) };
  sendAnnouncement(known, step, { confirmMode });
  return join(known, 'originating', step);
}

function onIncomingCall(heard: Announced, confirmMode: boolean, step: GroupStep): GroupState {
  step.per('10.2.2.4.3.3');
  if (step.settings.userAck) {
    step.start('TFG4');
    step.report({ type: 'callOffered', ...heard });
    return { name: confirmMode ? 'S5' : 'S4', ...learnCall(heard, step) };
  }
  const joined = joinAnnounced(heard, step);
  if (confirmMode) sendAccept(joined, step);
  return joined;
}

function accept(state: StandingBy, step: GroupStep): InCall {
  step.per(state.name === 'S4' ? '10.2.2.4.3.4' : '10.2.2.4.3.5').stop('TFG4');
  const joined = join(state, 'terminating', step);
  if (state.name === 'S5') sendAccept(joined, step);
  return joined;
}

/** Rejoining a call that is out of time would drop it at once, so a new one is started. */
function rejoin(state: StandingBy, wanted: GroupCallType, step: GroupStep): GroupState {
  step.per('10.2.2.4.5.3').stop('TFG5');
  if (step.policy.callAge(state.call) >= step.settings.timers.TFG6) return probe(wanted, step);
  return raiseTo(join(state, 'terminating', step), wanted, step);
}

function joinAnnounced(heard: Announced, step: GroupStep): InCall {
  return onStampAnnounced(join(learnCall(heard, step), 'terminating', step), heard.stamp, step);
}

export function join(known: KnownCall, role: FloorRole, step: GroupStep): InCall {
  step.report({ type: 'callJoined', call: known.call, stamp: known.control.stamp });
  return enterCall(known, role, step);
}

/** Every way into S3. */
function enterCall({ call, control }: KnownCall, role: FloorRole, step: GroupStep): InCall {
  step.openMedia(call.sdp, role);
  step.startFor('TFG6', step.settings.timers.TFG6 - step.policy.callAge(call));
  enterType(control.stamp, step);
  return restartPeriod({ name: 'S3', call, control, probeResponse: false }, step);
}

export function restartPeriod(state: InCall, step: GroupStep): InCall {
  step.startFor('TFG2', step.policy.announcementDelay(state.call));
  return { ...state, probeResponse: false };
}

/** Another client has just said all that this one would. */
function onPeriodicAnnouncement(state: InCall, heard: Announced, probeResponse: boolean, step: GroupStep): InCall {
  const identical = heard.call.startTime === state.call.startTime && sameStamp(heard.stamp, state.control.stamp);
  return identical && (probeResponse || !state.probeResponse) ? restartPeriod(state, step.per('10.2.2.4.4.2')) : state;
}

/** 10.2.2.4.6.1, with the originator as a last tie-break. */
function wins({ call, stamp }: Announced, { call: own, control }: InCall): boolean {
  if (stamp.callType !== control.stamp.callType) return outranks(stamp.callType, control.stamp.callType);
  const order =
    call.startTime - own.startTime || call.callId - own.callId || compareIds(call.originatorId, own.originatorId);
  return order < 0;
}

/** The ended priorities belonged to the call that lost. */
function merge(state: InCall, heard: Announced, step: GroupStep): InCall {
  step.per('10.2.2.4.6.1', '10.2.3.4.9');
  leaveType(state.control, step);
  step.report({ type: 'callMerged', ...heard });
  return enterCall({ call: heard.call, control: newControl(heard.stamp) }, 'terminating', step);
}

/** Outside the call, what is stored follows the air, so that a late accept or a rejoin does not join the past. */
function keepCurrent(state: StandingBy, heard: Announced, step: GroupStep): StandingBy {
  if (sameCall(heard.call, state.call)) return onStampAnnounced(state, heard.stamp, step);
  step.report({ type: 'callOffered', ...heard });
  return { name: state.name, ...learnCall(heard, step) };
}

/** Nothing is sent: the call goes on for the others. */
export function leave({ call, control }: InCall, cause: 'user' | 'timeLimit', step: GroupStep): StandingBy {
  step.closeMedia();
  step.stop('TFG2', 'TFG6');
  step.report({ type: 'callLeft', cause });
  return ignore({ call, control: leaveType(control, step) }, step);
}

function ignore({ call, control }: KnownCall, step: GroupStep): StandingBy {
  step.stop('TFG4');
  step.start('TFG5');
  return { name: 'S6', call, control };
}
