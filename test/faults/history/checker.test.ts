import { expect, test } from 'vitest';
import { check } from './checker.js';
import type { Action, Alarm, History } from './history.js';

const relayId = 'north';
const event = (id: string, kind: string, subject = '') => ({
  id,
  relayId,
  groupId: subject,
  userId: subject,
  [kind]: {},
});

function anAlarm(id: string, onAir: string, more = {}): Alarm {
  const standing = { onAir: `ON_AIR_${onAir}`, handling: 'HANDLING_NEW', reason: 'REASON_RAISED', revision: 1 };
  const kind = id === 'g' ? 'KIND_EMERGENCY_CALL' : 'KIND_ALERT';
  return { id, kind, groupId: id, userId: id, fromControlRoom: false, relays: [{ relayId }], ...standing, ...more };
}
const alarmEvent = (kind: string, alarm: Alarm) => ({ ...event(`${kind} ${alarm.id}`, kind), [kind]: { alarm } });
const handled = (id: string, refusal?: object) => ({
  ...event(id, 'commandHandled'),
  commandHandled: { idempotencyKey: 'k', refusal },
});

/** Alert `a` is raised and cancelled, alert `b` stays, and the call on `g` becomes an emergency, whose alarm is taken. */
function soundHistory(): History {
  const steps: [string, Action, string][] = [
    ['a', 'raiseAlert', 'alertRaised'],
    ['b', 'raiseAlert', 'alertRaised'],
    ['g', 'startCall', 'callStarted'],
    ['a', 'cancelAlert', 'alertCancelled'],
    ['g', 'raisePriority', 'priorityRaised'],
  ];
  const log = steps.map(([subject, , kind], index) => event(`e${index}`, kind, subject));
  const alarms = [
    anAlarm('a', 'ENDED_BY_PERSON'),
    anAlarm('b', 'LIVE'),
    anAlarm('g', 'LIVE', { handling: 'HANDLING_TAKEN' }),
  ];
  log.push(
    ...alarms.map((alarm) => alarmEvent('alarmOpened', alarm)),
    alarmEvent('alarmTaken', alarms[2]),
    handled('e9'),
  );
  return {
    operations: steps.map(([subject, action], index) => {
      return { relayId, subject, action, sentAt: 10 * index, settledAt: 10 * index + 5, acknowledged: true };
    }),
    commands: [{ key: 'k', action: 'takeAlarm', relayId: '', target: 'g', verdict: 'done' }],
    unsafeKills: [],
    log,
    stream: log,
    alarms,
    privateCalls: [],
    alerts: [{ relayId, userId: 'b' }],
    calls: [{ relayId, groupId: 'g', callType: 'CALL_TYPE_EMERGENCY' }],
  };
}

function verdictOn(...doctors: ((history: History) => unknown)[]) {
  const history = soundHistory();
  for (const doctor of doctors) doctor(history);
  return check(history);
}

const hideB = ({ log, alarms }: History) => [log.splice(6, 1), alarms.splice(1, 1)];
const loseB = (history: History) => [hideB(history), history.log.splice(1, 1), history.alerts.pop()];
const swapAB = ({ log }: History) => log.splice(0, 2, log[1], log[0]);
const reportLoss = ({ log }: History) => log.push(event('x', 'eventsLost'));
const kill =
  (since: number, killedAt: number, at = relayId) =>
  (history: History) =>
    history.unsafeKills.push({ relayId: at, since, killedAt });

test.each<[string, (history: History) => unknown]>([
  ['duplicated: north b alertRaised', ({ log }) => log.push(event('x', 'alertRaised', 'b'))],
  ['invented: north z alertCancelled', ({ log }) => log.push(event('x', 'alertCancelled', 'z'))],
  ['reordered: north a alertRaised is logged after north b alertRaised', swapAB],
  ['false alarm: north eventsLost x', reportLoss],
  ['log: two events have one ID', ({ log }) => log.push(event('e0', 'relayUp'))],
  ['stream: event 1 is e2, and in the log e1', (history) => (history.stream = history.log.toSpliced(1, 1))],
  [
    'stream: event 10 is e4, and in the log undefined',
    (history) => (history.stream = [...history.log, history.log[4]]),
  ],
  ['picture: north b is gone, not open', ({ alerts }) => alerts.pop()],
  ['picture: north a is open, not gone', ({ alerts }) => alerts.push({ relayId, userId: 'a' })],
  [
    'picture: north g is CALL_TYPE_BASIC, not CALL_TYPE_EMERGENCY',
    ({ calls }) => (calls[0].callType = 'CALL_TYPE_BASIC'),
  ],
  ['alarm: north b has none', hideB],
  ['alarm: north b opened twice', ({ log }) => log.push({ ...log[6], id: 'x' })],
  [
    'alarm: north z is invented',
    ({ log }) => log.push(alarmEvent('alarmOpened', anAlarm('z', 'ENDED', { handling: 'HANDLING_CLOSED' }))),
  ],
  ['alarm: north b is ended by a person, not live', ({ alarms }) => (alarms[1].onAir = 'ON_AIR_ENDED_BY_PERSON')],
  ['alarm: north a is live, not ended by a person', ({ alarms }) => (alarms[0].onAir = 'ON_AIR_LIVE')],
  ['alarm: north b sounded again', ({ alarms }) => (alarms[1].reason = 'REASON_RAISED_AGAIN')],
  ['alarm list: g is absent, and in the log ON_AIR_LIVE HANDLING_TAKEN 1', ({ alarms }) => alarms.pop()],
  ['command: takeAlarm g was done, and in the log [done,done]', ({ log }) => log.push(handled('x'))],
  ['command: takeAlarm g had no effect', ({ log }) => log.splice(8, 1)],
  ['command: takeAlarm g happened unasked', ({ commands }) => commands.pop()],
  [
    'command: raiseAlert h ran twice',
    ({ log, commands }) => {
      commands[0] = { key: 'k', action: 'raiseAlert', relayId, target: 'h', verdict: 'refused' };
      log.splice(8, 2, handled('x', {}));
    },
  ],
])('a doctored history is caught: %s', (violation, doctor) => {
  expect(verdictOn(doctor).violations).toEqual([violation]);
});

test('an unacknowledged operation may be missing, and overlapping ones may be logged in either order', () => {
  expect(verdictOn().violations).toEqual([]);
  expect(verdictOn(loseB, ({ operations }) => (operations[1].acknowledged = false)).violations).toEqual([]);
  expect(verdictOn(swapAB, ({ operations }) => (operations[0].settledAt = 12)).violations).toEqual([]);
});

test('a kill while degraded excuses what that relay did meanwhile, and one report of a loss', () => {
  expect(verdictOn(loseB, reportLoss, kill(12, 18))).toEqual({ violations: [], excused: 1, excusedAndLost: 1 });
  for (const other of [kill(16, 18), kill(6, 9), kill(12, 18, 'south')]) {
    expect(verdictOn(loseB, other).violations).toEqual(['lost: north b alertRaised', 'alarm: north b has none']);
  }
});
