import { checkAlarmList, checkAlarms, checkCommands } from './alarm-checks.js';
import { type Action, type History, type LoggedEvent, type Operation, subjectOf } from './history.js';

const KINDS: Record<Action, string> = {
  raiseAlert: 'alertRaised',
  cancelAlert: 'alertCancelled',
  startCall: 'callStarted',
  raisePriority: 'priorityRaised',
  endPriority: 'priorityEnded',
  callPrivately: 'privateCallRequested',
  callForHelp: 'privateCallRequested',
  /** A `privateCallEnded` that the radio caused. */
  hangUp: 'privateCallReleased',
  commandAlert: 'alertRaised',
};
/** Made by a relay on its own, so no radio knows whether they are due. */
const TIMED_KINDS = ['alertLapsed', 'callEnded', 'privateCallEnded'];

const nameOf = (operation: Operation) => `${subjectOf(operation)} ${KINDS[operation.action]}`;

function read(event: LoggedEvent) {
  const field = [...Object.values(KINDS), ...TIMED_KINDS].find((each) => each in event);
  if (!field) return [];
  const { cause, fromControlRoom } = event[field] as { cause?: string; fromControlRoom?: boolean };
  const kind = cause === 'CAUSE_RELEASED' ? KINDS.hangUp : field;
  const subject = `${event.relayId} ${/^(alert|private)/.test(kind) && !fromControlRoom ? event.userId : event.groupId}`;
  return [{ kind, subject, name: `${subject} ${kind}` }];
}

/** Every way in which a history breaks the promises, and how much of it lies outside them. */
export function check(history: History) {
  const { operations, unsafeKills, log } = history;
  const exposed = operations.filter(({ relayId, sentAt, settledAt }) =>
    unsafeKills.some((kill) => kill.relayId === relayId && sentAt <= kill.killedAt && settledAt >= kill.since),
  );
  // A relay that forgot one step of an alert or call may take the later ones differently.
  const excused = new Set(exposed.map(subjectOf));
  const promised = operations.filter((operation) => !excused.has(subjectOf(operation)));
  const logged = log.flatMap(read);
  const judged = logged.filter(({ subject }) => !excused.has(subject));
  const names = new Set(logged.map(({ name }) => name));
  const acknowledged = operations.filter((each) => each.acknowledged && excused.has(subjectOf(each)));
  return {
    violations: [
      ...checkLog(promised, judged),
      ...checkLosses(history),
      ...checkStream(history),
      ...checkPicture(history, judged, excused),
      ...checkAlarms(history, promised, judged, excused),
      ...checkAlarmList(history),
      ...checkCommands(history, excused),
    ],
    excused: acknowledged.length,
    excusedAndLost: acknowledged.filter((operation) => !names.has(nameOf(operation))).length,
  };
}

type Entry = ReturnType<typeof read>[number];

function* checkLog(operations: Operation[], entries: Entry[]) {
  const byName = new Map(operations.map((operation) => [nameOf(operation), operation]));
  const seen = new Set<string>();
  /** For each relay, of the operations logged so far, the one that was sent last. */
  const latest = new Map<string, Operation>();
  for (const { name, kind } of entries) {
    if (seen.has(name)) {
      yield `duplicated: ${name}`;
      continue;
    }
    seen.add(name);
    const operation = byName.get(name);
    if (!operation) {
      if (!TIMED_KINDS.includes(kind)) yield `invented: ${name}`;
      continue;
    }
    const ahead = latest.get(operation.relayId);
    if (ahead && operation.acknowledged && operation.settledAt < ahead.sentAt) {
      yield `reordered: ${name} is logged after ${nameOf(ahead)}`;
    }
    if (!ahead || ahead.sentAt < operation.sentAt) latest.set(operation.relayId, operation);
  }
  for (const [name, operation] of byName) {
    // A relay acknowledges the release of a call that it has already given up.
    const isMoot = operation.action === 'hangUp' && seen.has(`${subjectOf(operation)} privateCallEnded`);
    if (operation.acknowledged && !seen.has(name) && !isMoot) yield `lost: ${name}`;
  }
}

/** Only a kill while degraded can lose events, and each may be reported once. */
function* checkLosses({ log, unsafeKills }: History) {
  const allowance = unsafeKills.map(({ relayId }) => relayId);
  for (const { relayId, id } of log.filter((event) => 'eventsLost' in event)) {
    if (allowance.includes(relayId)) allowance.splice(allowance.indexOf(relayId), 1);
    else yield `false alarm: ${relayId} eventsLost ${id}`;
  }
}

function* checkStream({ log, stream }: History) {
  if (new Set(log.map(({ id }) => id)).size < log.length) yield 'log: two events have one ID';
  const differs = (longer: LoggedEvent[]) => longer.findIndex((_, index) => log[index]?.id !== stream[index]?.id);
  const at = differs(log.length > stream.length ? log : stream);
  if (at >= 0) yield `stream: event ${at} is ${stream[at]?.id}, and in the log ${log[at]?.id}`;
}

/** The picture must be what the log adds up to. */
function* checkPicture({ alerts, calls, privateCalls }: History, entries: Entry[], excused: Set<string>) {
  const outcomes = {
    alertRaised: 'open',
    alertLapsed: 'open',
    privateCallRequested: 'open',
    callStarted: 'CALL_TYPE_BASIC',
    priorityRaised: 'CALL_TYPE_EMERGENCY',
    priorityEnded: 'CALL_TYPE_BASIC',
  };
  const expected = new Map(entries.map(({ subject, kind }) => [subject, outcomes[kind]]));
  const shown = [
    ...alerts.map((each) => [`${each.relayId} ${each.fromControlRoom ? each.groupId : each.userId}`, 'open']),
    ...privateCalls.map(({ relayId, userId }) => [`${relayId} ${userId}`, 'open']),
    ...calls.map(({ relayId, groupId, callType }) => [`${relayId} ${groupId}`, callType]),
  ].filter(([subject]) => !excused.has(subject));
  for (const [subject, state] of shown) {
    if (expected.get(subject) !== state)
      yield `picture: ${subject} is ${state}, not ${expected.get(subject) ?? 'gone'}`;
    expected.delete(subject);
  }
  for (const [subject, state] of expected) if (state) yield `picture: ${subject} is gone, not ${state}`;
}
