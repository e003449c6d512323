/** What the console asks before a grave command. A question quotes what was on screen, whatever changes meanwhile. */
import type { Alarm, Command, CommandRequest, PrivateCall } from '../api/json.js';
import { aboutAlarm, isHeard, onAirInWords } from './alarms.js';
import { aboutCallType, called } from './format.js';
import type { Site, Tile } from './group-tiles.js';

interface Answer {
  label: string;
  look?: 'primary' | 'danger';
  request(note: string): CommandRequest;
}

export interface Question {
  title: string;
  text: string;
  /** Asks for a note, about the thing with this ID. */
  noteAbout?: string;
  answers: Answer[];
}

function answer(label: string, look: Answer['look'], command: Command, relayId?: string): Answer {
  return { label, look, request: () => ({ command, relayId }) };
}

export function aboutPriority({ groupId, name }: Tile, { relay, call }: Site): Question {
  const group = called(name, groupId);
  const raise = (callType: 'CALL_TYPE_EMERGENCY' | 'CALL_TYPE_IMMINENT_PERIL', label: string): Answer => {
    const command = call ? { upgradeCall: { groupId, callType } } : { startCall: { groupId, callType } };
    return answer(label, callType === 'CALL_TYPE_EMERGENCY' ? 'danger' : undefined, command, relay.id);
  };
  if (!call?.priority) {
    return {
      title: call ? `Raise the call on ${group}?` : `Start a priority call on ${group}?`,
      text: `Every radio of the group in range of ${relay.id} will be told.`,
      answers: [raise('CALL_TYPE_IMMINENT_PERIL', 'Imminent peril'), raise('CALL_TYPE_EMERGENCY', 'Emergency')],
    };
  }
  const { id: priorityId, callType, raisedBy, raisedByName, origin } = call.priority;
  const raiser = origin?.userId
    ? `${called(origin.userName, origin.userId)}, at another scene,`
    : called(raisedByName, raisedBy);
  const priority = aboutCallType(callType).words.toLowerCase();
  const end = answer(`End ${priority}`, 'primary', { downgradeCall: { groupId, priorityId } }, relay.id);
  return {
    title: `End the ${priority} on ${group}?`,
    text: `${raiser} raised it. It ends for every radio, and the call goes on as an ordinary one.`,
    answers: callType === 'CALL_TYPE_EMERGENCY' ? [end] : [raise('CALL_TYPE_EMERGENCY', 'Raise to emergency'), end],
  };
}

export function aboutAlerting({ groupId, name }: Tile, { relay }: Site): Question {
  return {
    title: `Raise an emergency alert on ${called(name, groupId)}?`,
    text: `Every radio of the group in range of ${relay.id} will be alerted, until you withdraw it under Alarms.`,
    answers: [answer('Raise alert', 'danger', { raiseAlert: { groupId } }, relay.id)],
  };
}

/** Only for the control room's own alert, while it is on air. */
export function aboutWithdrawing({ kind, groupId, groupName, fromControlRoom, relays }: Alarm): Question | undefined {
  const heard = relays.find(({ onAir, stale }) => onAir === 'ON_AIR_LIVE' && !stale);
  if (kind !== 'KIND_ALERT' || !fromControlRoom || !heard) return undefined;
  const cancel = { cancelAlert: { groupId, alertId: heard.sourceId } };
  return {
    title: `Withdraw the alert on ${called(groupName, groupId)}?`,
    text: `It ends for every radio in range of ${heard.relayId}.`,
    answers: [answer('Withdraw alert', 'primary', cancel, heard.relayId)],
  };
}

export function aboutPrivateEmergency(call: PrivateCall): Question {
  const { userId, userName, id: callId, emergencyId, relayId } = call;
  const radio = called(userName, userId);
  const risk = 'If the radio does not respond, the whole call ends.';
  if (!call.emergency) {
    return {
      title: `Raise the call with ${radio}?`,
      text: `It becomes an emergency call. ${risk}`,
      answers: [answer('Emergency', 'danger', { upgradePrivateCall: { userId, callId } }, relayId)],
    };
  }
  return {
    title: `End the emergency with ${radio}?`,
    text: `${called(call.emergencyRaisedByName, call.emergencyRaisedBy)} raised it. ${risk}`,
    answers: [answer('End emergency', 'primary', { downgradePrivateCall: { userId, callId, emergencyId } }, relayId)],
  };
}

export function aboutHangingUp({ userId, userName, id: callId, relayId }: PrivateCall, label: string): Question {
  return {
    title: `End the emergency call with ${called(userName, userId)}?`,
    text: 'The radio will no longer be in a call with the control room.',
    answers: [answer(label, 'primary', { releasePrivateCall: { userId, callId } }, relayId)],
  };
}

export function aboutCalling(userName: string, userId: string): Question {
  const call = (manual: boolean, emergency: boolean): Command => ({
    startPrivateCall: { userId, manual, emergency, protect: false },
  });
  return {
    title: `Call ${called(userName, userId)}?`,
    text: '"Ring" waits for a person to answer. The others ask the radio to answer by itself.',
    answers: [
      answer('Emergency', 'danger', call(false, true)),
      answer('Ring', undefined, call(true, false)),
      answer('Call', 'primary', call(false, false)),
    ],
  };
}

export function aboutClosing(alarm: Alarm, operator: string): Question {
  const what = `${aboutAlarm(alarm).words.toLowerCase()} of ${called(alarm.userName, alarm.userId)}`;
  if (isHeard(alarm)) return aboutWithdrawing(alarm) ?? aboutLiveAlarm(alarm, what);
  const request = (note: string): CommandRequest => ({
    command: { closeAlarm: { alarmId: alarm.id, revision: alarm.revision, operator, note } },
  });
  return {
    title: `Close the ${what}?`,
    text: `${onAirInWords(alarm).words}. Closing takes it off every operator's list.`,
    noteAbout: alarm.id,
    answers: [{ label: 'Close alarm', look: 'primary', request }],
  };
}

function aboutLiveAlarm({ kind }: Alarm, what: string): Question {
  const how = kind === 'KIND_ALERT' ? 'Only the radio can cancel it.' : 'To end it, use "End…" on its call.';
  return {
    title: `The ${what} is still on air`,
    text: `It can be closed once it has ended or fallen silent. ${how}`,
    answers: [],
  };
}
