/** What the control room was promised about alarms and commands. */
import { type Action, type Alarm, alarmIn, type History, type Operation, subjectOf } from './history.js';

const EMERGENCIES: Action[] = ['raiseAlert', 'raisePriority', 'callForHelp', 'commandAlert'];
/** How an alarm must stand, by the last thing that the log tells of its subject. After any other, it is over. */
const STANDINGS = {
  alertRaised: 'live',
  priorityRaised: 'live',
  privateCallRequested: 'live',
  alertCancelled: 'ended by a person',
  priorityEnded: 'ended by a person',
  privateCallReleased: 'ended by a person',
};
const ON_AIR = { ON_AIR_LIVE: 'live', ON_AIR_ENDED_BY_PERSON: 'ended by a person' };

function subjectOfAlarm({ relays, kind, fromControlRoom, groupId, userId }: Alarm) {
  return `${relays[0].relayId} ${kind === 'KIND_EMERGENCY_CALL' || fromControlRoom ? groupId : userId}`;
}

/** Each emergency has one alarm, which sounds once and stands as the emergency does. */
export function* checkAlarms(
  { log }: History,
  operations: Operation[],
  entries: { subject: string; kind: string }[],
  excused: Set<string>,
) {
  const emergencies = operations.filter(({ action }) => EMERGENCIES.includes(action));
  const attempted = new Set(emergencies.map(subjectOf));
  const standings = new Map<string, string>();
  for (const { subject, kind } of entries) {
    // A call goes on after its emergency, and falls silent later.
    if (standings.get(subject) !== 'ended by a person') standings.set(subject, STANDINGS[kind] ?? 'over');
  }
  const latest = new Map<string, Alarm>();
  for (const event of log) {
    const alarm = alarmIn(event);
    const subject = alarm && subjectOfAlarm(alarm);
    if (!alarm || excused.has(subject)) continue;
    if ('alarmOpened' in event && !attempted.has(subject)) yield `alarm: ${subject} is invented`;
    if ('alarmOpened' in event && latest.has(subject)) yield `alarm: ${subject} opened twice`;
    latest.set(subject, alarm);
  }
  for (const operation of emergencies) {
    const subject = subjectOf(operation);
    const isKnown = operation.acknowledged || (standings.has(subject) && operation.action !== 'raisePriority');
    if (isKnown && !latest.has(subject)) yield `alarm: ${subject} has none`;
  }
  for (const [subject, { onAir, reason }] of latest) {
    const [shown, expected] = [ON_AIR[onAir] ?? 'over', standings.get(subject) ?? 'over'];
    if (shown !== expected) yield `alarm: ${subject} is ${shown}, not ${expected}`;
    if (reason === 'REASON_RAISED_AGAIN') yield `alarm: ${subject} sounded again`;
  }
}

/** An integration that follows the log by cursor alone must arrive at the list. */
export function* checkAlarmList({ log, alarms }: History) {
  const wordsFor = (alarm?: Alarm) =>
    !alarm || alarm.handling === 'HANDLING_CLOSED' ? 'absent' : `${alarm.onAir} ${alarm.handling} ${alarm.revision}`;
  const logged = new Map(log.flatMap((event) => alarmIn(event) ?? []).map((alarm) => [alarm.id, alarm]));
  const listed = new Map(alarms.map((alarm) => [alarm.id, alarm]));
  for (const id of new Set([...logged.keys(), ...listed.keys()])) {
    const [shown, expected] = [wordsFor(listed.get(id)), wordsFor(logged.get(id))];
    if (shown !== expected) yield `alarm list: ${id} is ${shown}, and in the log ${expected}`;
  }
}

/** However often it was sent, a command is logged at most once, with the verdict that its sender got. */
export function* checkCommands({ log, commands }: History, excused: Set<string>) {
  const verdicts = new Map<string, string[]>();
  for (const { idempotencyKey, refusal } of log.flatMap(({ commandHandled }) => commandHandled ?? [])) {
    verdicts.set(idempotencyKey, [...(verdicts.get(idempotencyKey) ?? []), refusal ? 'refused' : 'done']);
  }
  /** Takings and closings that commands account for, less those that the log has. */
  const balance = new Map<string, number>();
  const add = (name: string, count: number) => balance.set(name, (balance.get(name) ?? 0) + count);
  for (const { key, action, relayId, target, verdict } of commands) {
    const logged = verdicts.get(key) ?? [];
    const isSound = verdict === 'unknown' ? logged.length <= 1 : logged.join() === verdict;
    if (!isSound) yield `command: ${action} ${target} was ${verdict}, and in the log [${logged}]`;
    if (action !== 'raiseAlert') add(`${action} ${target}`, Number(logged[0] === 'done'));
    // Its group had no alert, so only a second run of it can be refused.
    else if (logged[0] === 'refused' && !excused.has(`${relayId} ${target}`))
      yield `command: ${action} ${target} ran twice`;
  }
  for (const event of log) {
    if ('alarmTaken' in event) add(`takeAlarm ${alarmIn(event).id}`, -1);
    if ('alarmClosed' in event) add(`closeAlarm ${alarmIn(event).id}`, -1);
  }
  for (const [name, count] of balance) {
    if (count !== 0) yield `command: ${name} ${count > 0 ? 'had no effect' : 'happened unasked'}`;
  }
}
