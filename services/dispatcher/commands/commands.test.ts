import { status } from '@grpc/grpc-js';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SendCommandRequest } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { GROUP } from '../../../test/support/scripted-relay.js';
import { MemoryStore } from '../store/memory-store.js';

const redis = useRedis();
const start = (limits?) => startRig(redis.server.url, limits);
const JOIN = { joinCall: { groupId: GROUP } };
const KEY = { idempotencyKey: 'key' };
const refusal = (status, reason, text = '') => ({
  status,
  body: { reason: `REFUSAL_REASON_${reason}`, message: expect.stringContaining(text) },
});

async function received(relay, count = 1) {
  await expect.poll(() => relay.commands.length).toBe(count);
  return relay.commands[count - 1];
}

test.each(['Redis', 'memory'])(
  'every action but closing is forwarded, and answered once the relay has (%s)',
  async (where) => {
    const rig = await startRig(where === 'Redis' ? redis.server.url : undefined);
    const relay = await rig.relay();
    const actions = {
      startCall: { callType: 'CALL_TYPE_EMERGENCY' },
      joinCall: {},
      leaveCall: {},
      upgradeCall: { callType: 'CALL_TYPE_IMMINENT_PERIL' },
      downgradeCall: { priorityId: 'p' },
      raiseAlert: {},
      cancelAlert: { alertId: 'a' },
    };
    for (const [index, [$case, fields]] of Object.entries(actions).entries()) {
      const value = { groupId: GROUP, ...fields };
      const reply = rig.command({ [$case]: value }, { idempotencyKey: '' });
      const command = await received(relay, index + 1);
      expect(command.command).toEqual({ action: { $case, value } });
      relay.answer(command);
      expect(await reply).toEqual({
        status: 200,
        body: { relayId: 'north', idempotencyKey: expect.stringMatching(/.{16}/) },
      });
    }
  },
);

test("a command reaches a relay on another replica, and the relay's refusal comes back with its gRPC status", async () => {
  const relay = await (await start()).relay();
  const other = await start();
  const request = SendCommandRequest.create({ command: { action: { $case: 'joinCall', value: { groupId: GROUP } } } });
  const failure = new Promise((resolve) => other.grpc.sendCommand(request, resolve));
  relay.answer(await received(relay), { reason: 'REFUSAL_REASON_WRONG_STATE', message: 'no call on Fire 1 🚒' });
  const { code, details, metadata } = await failure;
  expect([code, details, metadata.get('refusal-reason')]).toEqual([
    status.FAILED_PRECONDITION,
    'no call on Fire 1 🚒',
    ['REFUSAL_REASON_WRONG_STATE'],
  ]);
});

test('a malformed command is refused by the name of its field', async () => {
  const rig = await start();
  for (const [command, options, field] of [
    [{}, {}, 'command: expected one of start_call'],
    [{ joinCall: {} }, {}, 'command.join_call.group_id'],
    [{ downgradeCall: { groupId: GROUP } }, {}, 'command.downgrade_call.priority_id'],
    [{ closeAlert: { groupId: GROUP } }, {}, 'command.close_alert.alert_id'],
    [{ upgradeCall: { groupId: GROUP, callType: 'CALL_TYPE_BASIC' } }, {}, 'command.upgrade_call.call_type'],
    [{ startCall: { groupId: GROUP, callType: 9 } }, {}, 'command.start_call.call_type'],
    [JOIN, { timeout: '61s' }, 'timeout'],
    [JOIN, { timeout: '0s' }, 'timeout'],
    [JOIN, { idempotencyKey: 'k'.repeat(129) }, 'idempotency_key'],
  ]) {
    expect(await rig.command(command, options)).toEqual(refusal(400, 'INVALID_REQUEST', field));
  }
});

test('the relay must exist and serve the group, and must be named if several do', async () => {
  const rig = await start();
  expect(await rig.command(JOIN)).toEqual(refusal(404, 'UNKNOWN_GROUP'));
  await Promise.all([rig.relay(), rig.relay({ relayId: 'south' }), rig.relay({ relayId: 'west', groups: [] })]);
  expect(await rig.command(JOIN, { relayId: 'east' })).toEqual(refusal(404, 'UNKNOWN_RELAY'));
  expect(await rig.command(JOIN, { relayId: 'west' })).toEqual(refusal(404, 'UNKNOWN_GROUP'));
  expect(await rig.command(JOIN)).toEqual(refusal(400, 'INVALID_REQUEST', 'north, south'));
});

test('a command for an offline relay is refused, never runs later, and may be tried again', async () => {
  const rig = await start();
  await rig.drop(await rig.relay());
  expect(await rig.command(JOIN, { ...KEY, timeout: '60s' })).toEqual(refusal(503, 'RELAY_OFFLINE'));
  const relay = await rig.relay();
  await relay.mark();
  expect(relay.commands).toEqual([]);
  const retry = rig.command(JOIN, KEY);
  relay.answer(await received(relay));
  expect((await retry).status).toBe(200);
});

test.each(['replica', 'link'])(
  'a relay whose %s is gone is offline at once, before its lease runs out',
  async (field) => {
    const rig = await start();
    await rig.relay();
    const [key] = await redis.client.keys('*leases');
    const lease = JSON.parse(await redis.client.hget(key, 'north'));
    lease.record[field] = 'gone';
    await redis.client.hset(key, 'north', JSON.stringify(lease));
    expect(await rig.command(JOIN, { timeout: '60s' })).toEqual(refusal(503, 'RELAY_OFFLINE'));
  },
);

test("the deadline is on the relay's uptime clock, and never later than the caller's", async () => {
  const rig = await start();
  const relay = await rig.relay();
  const beforeHeartbeat = performance.now();
  relay.heartbeat({ uptimeMs: 7_000_000 });
  await relay.mark();
  const reply = rig.command(JOIN, { timeout: '30s' });
  const command = await received(relay);
  const elapsed = performance.now() - beforeHeartbeat;
  expect(Math.abs(command.deadlineUptimeMs - 7_030_000)).toBeLessThanOrEqual(elapsed + 1);
  relay.answer(command);
  await reply;
});

test.each([
  [undefined, 200],
  [{ reason: 'REFUSAL_REASON_CHANGED', message: 'look again' }, 409],
])('the same key gets the first outcome (%o) on any replica, without asking the relay', async (outcome, code) => {
  const rig = await start();
  const relay = await rig.relay();
  const first = rig.command(JOIN, KEY);
  relay.answer(await received(relay), outcome);
  expect((await first).status).toBe(code);
  await rig.drop(relay);
  expect(await (await start()).command(JOIN, KEY)).toEqual(await first);
  expect(await rig.command({ leaveCall: { groupId: GROUP } }, KEY)).toEqual(
    refusal(400, 'INVALID_REQUEST', 'idempotency_key'),
  );
  expect(await rig.command(JOIN, { ...KEY, relayId: 'south' })).toEqual(
    refusal(400, 'INVALID_REQUEST', 'idempotency_key'),
  );
});

test("a retry after a timeout has the same ID, and is not answered by the first try's lateness", async () => {
  const rig = await start();
  const relay = await rig.relay();
  expect(await rig.command(JOIN, { ...KEY, timeout: '1s' })).toEqual(refusal(504, 'DEADLINE_EXCEEDED', '"key"'));
  const first = await received(relay);
  const retry = rig.command(JOIN, KEY);
  expect((await received(relay, 2)).id).toBe(first.id);
  relay.answer(first, { reason: 'REFUSAL_REASON_DEADLINE_EXCEEDED', message: 'too late' });
  relay.answer(first);
  expect((await retry).status).toBe(200);
});

test('an outcome that comes after its caller has gone is kept for the retry', async () => {
  const [rig, leaving] = [await start(), await start()];
  const relay = await rig.relay();
  const first = leaving.command(JOIN, KEY);
  const command = await received(relay);
  await leaving.dispatcher.close();
  expect(await first).toEqual(refusal(503, 'UNAVAILABLE', 'may have run'));
  relay.answer(command);
  await relay.mark();
  expect([(await rig.command(JOIN, KEY)).status, relay.commands.length]).toEqual([200, 1]);
});

test('a refusal that means "not now" is not remembered', async () => {
  const rig = await start();
  const relay = await rig.relay();
  const first = rig.command(JOIN, KEY);
  relay.answer(await received(relay), { reason: 'REFUSAL_REASON_LIMIT_REACHED', message: 'busy' });
  expect((await first).status).toBe(429);
  const retry = rig.command(JOIN, KEY);
  relay.answer(await received(relay, 2));
  expect((await retry).status).toBe(200);
});

test("one relay cannot answer another's command, and only so many may wait", async () => {
  const rig = await start({ commandsPerReplica: 1 });
  const [north, south] = [await rig.relay(), await rig.relay({ relayId: 'south' })];
  const reply = rig.command(JOIN, { relayId: 'north', timeout: '60s' });
  south.answer(await received(north));
  await south.mark();
  expect(await rig.command(JOIN, { relayId: 'south' })).toEqual(refusal(429, 'LIMIT_REACHED'));
  north.answer(north.commands[0], { reason: 'REFUSAL_REASON_WRONG_STATE', message: '' });
  expect((await reply).status).toBe(409);
});

test('a command for a relay that shows as online, but has yet to be welcomed, waits for the welcome', async () => {
  const rig = await startRig(undefined);
  const { scan } = MemoryStore.prototype;
  const published = vi.spyOn(MemoryStore.prototype, 'publish');
  // The relay's alarms are read between its coming online and its welcome.
  const held = vi.spyOn(MemoryStore.prototype, 'scan').mockImplementation(async function (table) {
    if (table === 'relay:north:alarms') await vi.waitUntil(() => published.mock.calls.length > 0, { timeout: 20_000 });
    return scan.call(this, table);
  });
  onTestFinished(() => {
    for (const spy of [published, held]) spy.mockRestore();
  });
  const relay = rig.dial();
  const welcomed = relay.hello();
  await expect.poll(() => rig.list('relays')).toMatchObject([{ online: true }]);
  const reply = rig.command(JOIN);
  await welcomed;
  await Promise.race([reply, received(relay).then((command) => relay.answer(command))]);
  expect(await reply).toMatchObject({ status: 200 });
});
