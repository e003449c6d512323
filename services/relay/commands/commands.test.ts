import { expect, test, vi } from 'vitest';
import { Command } from '../../../libs/api/monp/gateway/v1/commands.js';
import { emergencyAnnouncement, FIRE_2 } from '../../../test/support/raw-radio.js';
import { startEngine } from '../../../test/support/relay-engine.js';

const groupId = FIRE_2.id;
const RAISE = Command.create({ action: { $case: 'raiseAlert', value: { groupId } } });
const cancel = (alertId: string) => Command.create({ action: { $case: 'cancelAlert', value: { groupId, alertId } } });

function start() {
  const relay = startEngine();
  const run = async (id: string, command?: Command, deadlineUptimeMs = performance.now() + 1000) =>
    relay.run({ id, command, deadlineUptimeMs });
  return { ...relay, run };
}

test('a command past its deadline does not run, but a later try of it may', async () => {
  const { run, sent } = start();
  vi.advanceTimersByTime(1001);
  expect([await run('1', RAISE, 1000), sent()]).toEqual(['REFUSAL_REASON_DEADLINE_EXCEEDED', []]);
  expect(await run('1', RAISE)).toBe('done');
});

test('a command runs once, and every other try gets its outcome, however late', async () => {
  const { run, sent } = start();
  expect(await Promise.all([run('1', RAISE), run('1', RAISE), run('1', RAISE, -1)])).toEqual(['done', 'done', 'done']);
  expect(sent()).toEqual(['GROUP_EMERGENCY_ALERT']);
  expect(await run('2', RAISE)).toBe('REFUSAL_REASON_WRONG_STATE');
});

test('a cancel must name the alert that is up', async () => {
  const { run, shown } = start();
  await run('1', RAISE);
  expect(await run('2', cancel('another'))).toBe('REFUSAL_REASON_CHANGED');
  expect([await run('3', cancel(shown()[0]?.id ?? '')), shown()]).toEqual(['done', []]);
});

test('a downgrade must name the priority that is up', async () => {
  const { run, hear, shown } = start();
  hear(emergencyAnnouncement(FIRE_2));
  const downgrade = Command.create({ action: { $case: 'downgradeCall', value: { groupId, priorityId: 'another' } } });
  expect(await run('1', downgrade)).toBe('REFUSAL_REASON_CHANGED');
  expect(shown()).toMatchObject([{ callType: 'CALL_TYPE_EMERGENCY' }]);
});

test('an unknown command or group is refused', async () => {
  const { run } = start();
  const elsewhere = Command.create({ action: { $case: 'joinCall', value: { groupId: 'sip:other@example.org' } } });
  expect(await run('1')).toBe('REFUSAL_REASON_INVALID_REQUEST');
  expect(await run('2', elsewhere)).toBe('REFUSAL_REASON_UNKNOWN_GROUP');
});

test('a command is saved with its step, and does not run again in a later term', async () => {
  const raise = { raiseAlert: { groupId: FIRE_2.id } };
  const before = startEngine();
  const saved = [];
  const recorded = vi.spyOn(before.journal, 'record');
  const commit = before.journal.commit.bind(before.journal);
  before.journal.commit = (events, proceed) => {
    saved.push(...recorded.mock.calls.flatMap(([, record]) => (record?.kind === 'command' ? record : [])));
    commit(events, proceed);
  };
  await before.command(raise, 'once');
  const { commands, command, sent } = startEngine();
  commands.restore(saved);
  expect([await command(raise, 'once'), sent()]).toEqual(['done', []]);
});
