import { expect, test } from 'vitest';
import { CommandRecord } from '../../../libs/api/monp/gateway/v1/events.js';
import { eventRecord, GROUP } from '../../../test/support/scripted-relay.js';
import { startSecureRig } from '../../../test/support/secure-rig.js';

const JOIN = { joinCall: { groupId: GROUP } };
const KEY = { idempotencyKey: 'key' };

async function logged(rig) {
  return (await rig.http('/v1/events?kinds=commandHandled&kinds=commandUnanswered', rig.operator)).body.events;
}

async function received(relay, count) {
  await expect.poll(() => relay.commands.length).toBe(count);
  return relay.commands[count - 1];
}

test('a command is logged with its caller and outcome once for each key, and each token has its own keys', async () => {
  const rig = await startSecureRig();
  const [relay, desk, viewer] = [
    await rig.relay(),
    await rig.token('desk', '--role', 'operator'),
    await rig.token('wall'),
  ];
  const first = rig.command(rig.operator, JOIN, KEY);
  relay.answer(await received(relay, 1));
  relay.answer(relay.commands[0]);
  await first;
  const second = rig.command(desk, JOIN, KEY);
  relay.answer(await received(relay, 2), { reason: 'REFUSAL_REASON_WRONG_STATE', message: 'no call' });
  await second;
  const statuses = [];
  for (const token of [rig.operator, desk, viewer, viewer]) statuses.push((await rig.command(token, JOIN, KEY)).status);
  await rig.command(desk, { closeAlert: { groupId: GROUP, alertId: 'gone' } });

  expect(statuses).toEqual([200, 409, 403, 403]);
  const events = await logged(rig);
  expect(events[0]).toMatchObject({ relayId: 'north', groupId: GROUP, commandHandled: { command: JOIN, ...KEY } });
  expect(events.map(({ commandHandled: { caller, refusal } }) => [caller, refusal?.reason])).toEqual([
    ['operator', undefined],
    ['desk', 'REFUSAL_REASON_WRONG_STATE'],
    ['wall', 'REFUSAL_REASON_FORBIDDEN'],
    ['desk', 'REFUSAL_REASON_CHANGED'],
  ]);
});

test('a command that gets no answer leaves a trace, and its late outcome follows', async () => {
  const rig = await startSecureRig();
  const relay = await rig.relay();
  for (const _try of [1, 2]) await rig.command(rig.operator, JOIN, { ...KEY, timeout: '0.2s' });
  relay.answer(relay.commands[0]);
  const record = { caller: 'operator' };
  await expect.poll(() => logged(rig)).toMatchObject([{ commandUnanswered: record }, { commandHandled: record }]);
});

test('a viewer cannot fill the log with forbidden commands, nor a relay forge a record', async () => {
  const rig = await startSecureRig({ forbiddenCommandsPerMinute: 1 });
  const viewer = await rig.token('wall');
  expect([(await rig.command(viewer, JOIN)).status, (await rig.command(viewer, JOIN)).status]).toEqual([403, 429]);
  await (await rig.relay()).events(0, [
    eventRecord({ kind: { $case: 'commandHandled', value: CommandRecord.create() } }),
  ]);
  expect(await logged(rig)).toHaveLength(1);
});
