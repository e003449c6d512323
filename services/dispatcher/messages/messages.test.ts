import { expect, test } from 'vitest';
import { Receipt } from '../../../libs/api/monp/gateway/v1/messages.js';
import { Group } from '../../../libs/api/monp/gateway/v1/picture.js';
import { range, startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { eventRecord, GROUP, messageEvent, USER } from '../../../test/support/scripted-relay.js';
import { startSecureRig } from '../../../test/support/secure-rig.js';

const redis = useRedis();
const OTHER = 'sip:secret-1@example.org';
const groups = [Group.create({ id: GROUP, bridged: true })];
const textsOf = (messages) => messages.map(({ text }) => text);
const receipt = (messageId, userId, state, groupId = GROUP) =>
  eventRecord({
    groupId,
    userId,
    kind: { $case: 'messageReported', value: Receipt.create({ messageId, userId, state }) },
  });

test('a message is logged once whoever reports it, and a copied ID hides no other', async () => {
  const rig = await startRig(redis.server.url);
  const [north, south] = [await rig.relay(), await rig.relay({ relayId: 'south' })];
  await north.events(0, [
    messageEvent({ userId: 'sip:forger@example.org', text: 'another user' }),
    messageEvent({ groupId: OTHER, text: 'another group' }),
    messageEvent({ groupId: '', text: 'private' }),
    messageEvent({ sentBy: 'forged', readBy: 'forged' }),
    messageEvent(),
  ]);
  expect(await south.events(0, [messageEvent(), messageEvent({ id: 'long', text: '🔥'.repeat(4001) })])).toBe(2);
  const messages = await rig.list('messages');
  expect(textsOf(messages)).toEqual(['🔥'.repeat(4000), 'Water on', 'private', 'another group', 'another user']);
  expect(messages[1]).toMatchObject({ userId: USER, groupId: GROUP, relayId: 'north', unread: true, sentBy: '' });
  expect(await rig.events('messageReceived')).toHaveLength(5);
  expect((await rig.http('/metrics')).body).toContain('monp_dispatcher_message_repeats_total 2');
});

test("the control room's message is not shown again when another relay overhears it", async () => {
  const rig = await startRig(undefined);
  const [north, south] = [await rig.relay(), await rig.relay({ relayId: 'south' })];
  const own = { userId: 'sip:north@example.org', text: 'Withdraw' };
  await north.events(0, [messageEvent({ ...own, fromControlRoom: true })]);
  await south.events(0, [messageEvent(own), messageEvent({ text: 'a copied ID' })]);
  expect(textsOf(await rig.list('messages'))).toEqual(['a copied ID', 'Withdraw']);
});

test('messages are found by group, user and text, in pages, and exported as text', async () => {
  const rig = await startRig(undefined);
  await (await rig.relay()).events(0, [
    messageEvent({ id: '1', text: '=HYDRANT()' }),
    messageEvent({ id: '2', text: '', userId: 'b', status: { id: 1, name: 'At hydrant', raisesAlarm: false } }),
    messageEvent({ id: '3', groupId: '' }),
  ]);
  const found = async (query) => (await rig.list('messages', `?${query}`)).map(({ id }) => id);
  expect(await found(`groupId=${GROUP}`)).toEqual(['2', '1']);
  expect(await found(`userId=${USER}`)).toEqual(['3', '1']);
  expect(await found(`userId=${USER}&privateOnly=true`)).toEqual(['3']);
  expect(await found('text=Hydrant')).toEqual(['2', '1']);
  const { next, more } = (await rig.http('/v1/messages?limit=2')).body;
  expect([more, await found(`after=${next}`)]).toEqual([true, ['1']]);
  const rows = (await rig.http('/v1/events.csv?text=hydrant(')).body.trim().split('\r\n');
  expect(rows.map((row) => row.split(',').at(-1))).toEqual(['"text"', `"'=HYDRANT()"`]);
});

test('a message to a bridged group goes through a relay that is online, and gathers its receipts', async () => {
  const rig = await startRig(redis.server.url);
  await rig.drop(await rig.relay({ groups }));
  const south = await rig.relay({ relayId: 'south', groups });
  const sending = rig.command({ sendMessage: { groupId: GROUP, text: 'Withdraw', operator: 'Ada' } });
  await expect.poll(() => south.commands).toHaveLength(1);
  south.answer(south.commands[0]);
  expect((await sending).body).toMatchObject({ relayId: 'south' });
  const id = south.commands[0].command.action.value.messageId;
  await south.events(0, [
    messageEvent({ id, userId: 'sip:dispatch@example.org', text: 'Withdraw', fromControlRoom: true }),
    receipt(id, 'a', 'STATE_DELIVERED'),
    receipt(id, 'a', 'STATE_DELIVERED'),
    receipt(id, 'b', 'STATE_READ'),
    receipt(id, 'b', 'STATE_DELIVERED'),
    receipt(id, 'c', 'STATE_READ', OTHER),
  ]);
  const receipts = [
    { userId: 'a', state: 'STATE_DELIVERED' },
    { userId: 'b', state: 'STATE_READ' },
  ];
  expect(await rig.list('messages')).toMatchObject([{ sentBy: 'Ada', unread: false, receipts }]);
  expect(await rig.events('messageReported')).toHaveLength(3);
  expect(await rig.events('commandHandled')).toMatchObject([{ groupId: GROUP, relayId: 'south' }]);

  await rig.relay({ relayId: 'unbridged' });
  for (const [sendMessage, problem] of [
    [{ groupId: GROUP, text: 'x' }, 'relay_id: required'],
    [{ text: 'x' }, 'either group_id or user_id'],
    [{ groupId: GROUP, userId: USER, text: 'x' }, 'either group_id or user_id'],
    [{ groupId: GROUP, text: ' ' }, 'text: required'],
    [{ groupId: GROUP, text: 'x'.repeat(4001) }, '4000 characters'],
    [{ groupId: GROUP, text: 'x', inReplyTo: '7' }, 'a UUID'],
  ]) {
    expect(await rig.command({ sendMessage })).toMatchObject({
      status: 400,
      body: { message: expect.stringContaining(problem) },
    });
  }
});

test('a fresh group message goes once to each other relay that bridges the group, on any replica', async () => {
  const [one, other] = [await startRig(redis.server.url), await startRig(redis.server.url)];
  const [north, south] = [await one.relay({ groups }), await other.relay({ relayId: 'south', groups })];
  const apart = await one.relay({ relayId: 'apart' });
  await apart.events(0, [messageEvent(), messageEvent({ id: 'apart', text: 'not bridged' })]);
  await north.events(0, [
    messageEvent({ id: 'old', text: 'old', occurredAt: new Date(Date.now() - 660_000) }),
    messageEvent({ groupId: '', text: 'private' }),
    messageEvent(),
    messageEvent(),
    messageEvent({ id: 'own', text: 'last', fromControlRoom: true }),
  ]);
  await south.events(0, [messageEvent(), messageEvent({ id: 'back', text: 'back' })]);
  await expect.poll(() => textsOf(south.bridgedMessages)).toEqual(['Water on', 'last']);
  await expect.poll(() => textsOf(north.bridgedMessages)).toEqual(['back']);
  await apart.mark();
  expect(apart.bridgedMessages).toEqual([]);
});

test('a sender hears that its message was read only after an operator says so, even across an outage', async () => {
  const [rig, other] = [await startRig(redis.server.url), await startRig(redis.server.url)];
  const relay = await rig.relay();
  await relay.events(
    0,
    ['1', '2', '3'].map((id) => messageEvent({ id, wantsReadReport: id !== '3' })),
  );
  const [third, second, first] = (await rig.list('messages')).map(({ key }) => key);
  const mark = (...keys) => other.command({ markMessagesRead: { keys, operator: 'Ada' } });
  expect(relay.messagesRead).toEqual([]);
  await mark(first, third);
  await expect.poll(() => relay.messagesRead).toMatchObject([{ id: '1', userId: USER, text: '' }]);
  await relay.mark();

  await rig.drop(relay);
  expect((await mark(first, second)).status).toBe(200);
  expect(await rig.list('messages')).toMatchObject(Array(3).fill({ unread: false, readBy: 'Ada' }));
  expect((await rig.events('messagesRead')).map(({ kind }) => kind.value.keys)).toEqual([[first, third], [second]]);
  const back = await rig.relay();
  await expect.poll(() => back.messagesRead).toMatchObject([{ id: '2' }]);
});

test('beyond the limit, old messages that were read lose their records before unread ones', async () => {
  const rig = await startRig(redis.server.url, { messages: 10 });
  const relay = await rig.relay();
  const own = (id) => messageEvent({ id: `${id}`, fromControlRoom: true });
  await relay.events(0, [messageEvent(), own(0), receipt('0', USER, 'STATE_READ')]);
  for (const number of range(1, 20)) await relay.events(number + 2, [own(number)]);
  await expect.poll(() => redis.client.keys('*:receipts')).toEqual([]);
  expect((await rig.list('messages')).slice(-2)).toMatchObject([{ id: '0', receipts: [] }, { unread: true }]);
});

test("a token reads, marks and sends only its groups' messages, and private ones at their relays", async () => {
  const rig = await startSecureRig();
  const fire = await rig.token('fire', '--role', 'operator', '--group', GROUP);
  const viewer = await rig.token('viewer', '--role', 'viewer');
  const far = await rig.relay({ relayId: 'far', groups: [Group.create({ id: OTHER })] });
  await far.events(0, [messageEvent({ id: 'p', groupId: '', text: 'secret' }), messageEvent({ groupId: OTHER })]);
  await (await rig.relay()).events(0, [messageEvent({ groupId: '', text: 'private' }), messageEvent()]);
  const listed = async (token) => (await rig.http('/v1/messages', token)).body.messages;
  expect(textsOf(await listed(fire))).toEqual(['Water on', 'private']);

  const keys = (await listed(viewer)).map(({ key }) => key);
  const marks = keys.map((key) => rig.command(fire, { markMessagesRead: { keys: [key] } }));
  expect((await Promise.all(marks)).map(({ status }) => status)).toEqual([200, 200, 403, 403]);
  for (const [token, command, more] of [
    [viewer, { markMessagesRead: { keys } }],
    [viewer, { sendMessage: { groupId: GROUP, text: 'x' } }],
    [fire, { sendMessage: { groupId: OTHER, text: 'x' } }],
    [fire, { sendMessage: { userId: USER, text: 'x' } }, { relayId: 'far' }],
  ]) {
    expect((await rig.command(token, command, more)).status).toBe(403);
  }
  await rig.command(rig.operator, { markMessagesRead: { keys } });
  const events = JSON.stringify((await rig.http('/v1/events', fire)).body);
  for (const hidden of ['secret', ...keys.slice(2)]) expect(events).not.toContain(hidden);
});
