import { describe, expect, test, vi } from 'vitest';
import { C, carrier, LOCATION, lve, M, STATUS, sds, T, TEXT } from '../../../test/support/mcdata.js';
import { DISPATCH, ENGINE_7, FIRE_1, FIRE_2 } from '../../../test/support/raw-radio.js';
import { startEngine } from '../../../test/support/relay-engine.js';

const [G, A] = [FIRE_1.id, ENGINE_7].map(lve);
const TO_GROUP = `7b ${G}`;
const ALERT = `15 11 ${G} ${A}`;
const MCPTT = { groupId: FIRE_1.id, originatingUserId: ENGINE_7 };
const STATUSES = {
  statuses: [
    { id: 1, name: 'On scene' },
    { id: 9, name: 'Mayday' },
  ],
  alarmStatuses: [9],
};

function start(keys = {}) {
  const relay = startEngine({ groups: [{ ...FIRE_1, ...STATUSES }, FIRE_2], mcdataHeard: 'unread', ...keys });
  const hear = (message, source = '127.0.0.2') =>
    relay.hear(typeof message === 'string' ? carrier(message) : message, {
      profile: 'standard',
      groupAddress: FIRE_1.address,
      source,
    });
  const records = () => {
    relay.emergencies.queue.resume(0);
    return relay.emergencies.queue.nextBatch(Infinity, 0).records;
  };
  const of = (kind: string) => relay.events().filter((event) => event.kind === kind);
  return {
    ...relay,
    hear,
    records,
    of,
    onAir: () => relay.transmit.mock.calls.map(([message, , to]) => ({ ...message, to })),
  };
}

describe('an alert in MCData', () => {
  test('has a record like any other, and ends with its cancel', () => {
    const { hear, records, sent } = start();
    hear(ALERT);
    hear(ALERT);
    expect(records()).toMatchObject([{ kind: 'KIND_ALERT', userId: ENGINE_7, onAir: 'ON_AIR_LIVE', oddity: '' }]);
    hear(`15 13 ${G} ${A}`);
    expect(records()).toMatchObject([{ onAir: 'ON_AIR_ENDED_BY_PERSON', endedBy: ENGINE_7 }]);
    expect(sent()).toEqual(['GROUP_EMERGENCY_ALERT_ACK', 'GROUP_EMERGENCY_ALERT_CANCEL_ACK']);
  });

  test('that is raised in MCPTT too is answered in each, and lasts until both are cancelled', () => {
    const { hear, records, sent } = start();
    hear({ type: 'GROUP_EMERGENCY_ALERT', ...MCPTT, organizationName: 'Fire' });
    hear(ALERT);
    expect(sent()).toEqual(['GROUP_EMERGENCY_ALERT_ACK', 'GROUP_EMERGENCY_ALERT_ACK']);
    for (const _ of [1, 2]) hear({ type: 'GROUP_EMERGENCY_ALERT_CANCEL', ...MCPTT, sendingUserId: ENGINE_7 });
    expect(records()).toMatchObject([{ onAir: 'ON_AIR_LIVE', organization: 'Fire' }]);
    hear(`15 13 ${G} ${A}`);
    expect(records()).toMatchObject([{ onAir: 'ON_AIR_ENDED_BY_PERSON' }]);
  });

  test.each([
    ['with an empty group', `15 11 0000 ${A}`, ENGINE_7, /groupId .* empty/],
    ['on a group that is not served', `15 11 ${lve('sip:other@example.org')} ${A}`, ENGINE_7, /does not serve/],
    ['on a group of the draft', `15 11 ${lve(FIRE_2.id)} ${A}`, ENGINE_7, /profile/],
    ['that is protected', `15 51 ${G} ${A}`, '127.0.0.2', /protected/],
  ])('%s still has a live record, and gets no answer', (_, hex, userId, oddity) => {
    const { hear, records, sent } = start();
    hear(hex);
    expect(records()).toMatchObject([{ userId, onAir: 'ON_AIR_LIVE', oddity: expect.stringMatching(oddity) }]);
    expect(sent()).toEqual([]);
  });

  test('gets through, as does an alarming status, while its address floods the relay with text', () => {
    const { hear, records, of } = start({ limits: { datagramsPerSecond: 20, messagesPerMinute: 10 } });
    for (let n = 0; n < 50; n++) hear(sds(ENGINE_7, TO_GROUP, [TEXT('more')]));
    hear(sds(ENGINE_7, TO_GROUP, [STATUS(9)]));
    for (let n = 0; n < 100; n++) hear(sds(ENGINE_7, TO_GROUP, [TEXT('more')]));
    hear(ALERT);
    expect(
      records()
        .map(({ kind }) => kind)
        .sort(),
    ).toEqual(['KIND_ALERT', 'KIND_STATUS']);
    expect(of('messageReceived')).toHaveLength(11);
    expect(of('unreadableDatagram')[0].value.problem).toContain('limits.messagesPerMinute');
  });
});

describe('a message', () => {
  test('is one event, and is reported as delivered only once it is stored', () => {
    const { hear, events, site, onAir } = start();
    for (let copy = 0; copy < 5; copy++) hear(sds(ENGINE_7, `81 ${TO_GROUP}`, [TEXT('Hi'), LOCATION()], M));
    const value = { text: 'Hi', userId: ENGINE_7, position: { latitude: expect.closeTo(40.6892, 4) } };
    expect(events()).toMatchObject([{ kind: 'messageReceived', groupId: FIRE_1.id, urgent: false, value }]);
    site.events.confirmStored();
    vi.advanceTimersByTime(5000);
    expect(onAir()).toEqual([]);

    site.outbox.current.mark = 1;
    site.events.confirmStored();
    vi.advanceTimersByTime(5000);
    expect(onAir()).toMatchObject(Array(5).fill({ disposition: 'DELIVERED', senderId: DISPATCH, to: '127.0.0.2' }));
  });

  test.each([
    [sds(ENGINE_7, TO_GROUP, [TEXT('secret')]).replace('15 07', '15 47'), 'is protected'],
    [sds(ENGINE_7, `7b ${lve('sip:other@example.org')}`, [TEXT('Hi')]), 'does not serve its group'],
    [sds(ENGINE_7, `7c ${lve('sip:other@example.org')}`, [TEXT('Hi')]), 'its recipient is not'],
    [sds('x'.repeat(300), TO_GROUP, [TEXT('Hi')]), 'longer than 255'],
    [`15 08 02 ${T} ${C} ${M} ${A}`, 'no such message'],
    [sds(ENGINE_7, TO_GROUP, ['78 0006 06 ffffffffff']), 'does not suit its content type'],
    [sds(ENGINE_7, TO_GROUP, [STATUS(1), '78 0002 0b 00']), 'reserved value'],
    [sds(ENGINE_7, `7a 0001 00 ${TO_GROUP}`, [STATUS(9)]), 'is protected'],
  ])('that cannot be used (%#) is reported with its cause and source, and passed on as octets', (hex, cause) => {
    const { hear, events, radios } = start();
    hear(hex);
    const unreadable = { source: '127.0.0.2', problem: expect.stringContaining(cause) };
    expect(events()).toMatchObject([{ kind: 'unreadableDatagram', value: unreadable }, { kind: 'mcdataHeard' }]);
    expect(radios()).toEqual([]);
  });

  test('is also passed on as octets by default, but few positions are', () => {
    const { hear, of } = start({ mcdataHeard: undefined });
    for (const hex of [ALERT, sds(ENGINE_7, TO_GROUP, [TEXT('Hi')])]) hear(hex);
    expect(of('mcdataHeard')).toHaveLength(2);
    for (let n = 0; n < 200; n++) hear(sds(`sip:${n}@example.org`, TO_GROUP, [LOCATION()]), `127.0.1.${n}`);
    expect(of('mcdataHeard')).toHaveLength(2 + 60);
  });
});

test("the latest position and status are on the radio's entry, and a position makes no event", () => {
  const { hear, events, radios } = start();
  for (const steps of [0, 1000]) hear(sds(ENGINE_7, TO_GROUP, [LOCATION(steps)]));
  expect(events()).toEqual([]);
  vi.advanceTimersByTime(3000);
  for (const id of [1, 4]) hear(sds(ENGINE_7, TO_GROUP, [STATUS(id)]));
  const [radio] = radios();
  expect(radio).toMatchObject({ position: { latitude: expect.closeTo(40.6999, 4) }, status: { id: 4, name: '' } });
  expect([radio.positionGroupId, radio.statusGroupId]).toEqual([FIRE_1.id, FIRE_1.id]);
  expect(radio.statusAt - radio.positionAt).toBe(3000);
  expect(events().map(({ value }) => value.status.name)).toEqual(['On scene', '']);
});

test('a status that raises an alarm has a record until its user sends a calm one', () => {
  const { hear, records, events } = start();
  hear(sds(ENGINE_7, `7c ${lve(DISPATCH)}`, [STATUS(9)]));
  expect(records()).toMatchObject([{ kind: 'KIND_STATUS', status: { name: 'Mayday' }, onAir: 'ON_AIR_CONTACT_LOST' }]);
  expect(events()).toMatchObject([{ urgent: true }]);
  hear(sds(ENGINE_7, `7c ${lve(DISPATCH)}`, [STATUS(1)]));
  expect(records()).toMatchObject([{ onAir: 'ON_AIR_ENDED_BY_PERSON' }]);
});

test.each([
  ['in eight octets', ['78 0009 06 0000000000000009']],
  ['in five digits', ['78 0006 06 3030303039']],
  ['after a payload of a reserved type', [TEXT('Hi'), '78 0002 0b 00', STATUS(9)]],
  ['before a payload that is cut short', [STATUS(9), '78 0007 05 39']],
])('a status raises its alarm %s', (_, payloads) => {
  const { hear, records } = start();
  hear(sds(ENGINE_7, TO_GROUP, payloads));
  expect(records()).toMatchObject([{ kind: 'KIND_STATUS', userId: ENGINE_7, status: { name: 'Mayday' } }]);
});

test('such a status on a group that is not served is reported as urgent, even after a text there', () => {
  const { hear, of } = start({ alarmStatuses: [9] });
  for (const payload of [TEXT('Hi'), STATUS(9)]) hear(sds(ENGINE_7, `7b ${lve('sip:other@example.org')}`, [payload]));
  expect(of('unreadableDatagram')).toMatchObject([{ urgent: false }, { urgent: true }]);
});

test('a defect that one datagram brings out does not stop the relay', () => {
  const { hear, site, records } = start();
  vi.spyOn(site.events, 'reportAndConfirm').mockImplementation(() => {
    throw new Error('defect');
  });
  for (const hex of [sds(ENGINE_7, TO_GROUP, [TEXT('Hi')]), ALERT]) hear(hex);
  expect(records()).toMatchObject([{ kind: 'KIND_ALERT' }]);
});

describe("the control room's message", () => {
  test('goes on air five times, and each report on it is one event', async () => {
    const { command, hear, onAir, of } = start();
    expect(await command({ sendMessage: { groupId: FIRE_1.id, text: 'Withdraw' } })).toBe('done');
    vi.advanceTimersByTime(1000);
    const [{ value }] = of('messageSent');
    expect(onAir()).toMatchObject(Array(5).fill({ messageId: value.id, to: FIRE_1.address }));
    const ids = `${T} ${C} ${value.id.replaceAll('-', '')}`;
    for (const hex of [`02 ${ids} ${A}`, `02 ${ids} ${A}`, `03 ${ids}`, `03 ${ids} 51 ${A}`]) hear(`15 08 ${hex}`);
    expect(of('messageReported')).toMatchObject(
      ['STATE_DELIVERED', 'STATE_READ'].map((state) => ({ groupId: FIRE_1.id, value: { userId: ENGINE_7, state } })),
    );
  });

  test.each([
    [{ groupId: FIRE_1.id, text: 'x'.repeat(1200) }, 'INVALID_REQUEST'],
    [{ groupId: FIRE_1.id, text: 'Hi', conversationId: '7' }, 'INVALID_REQUEST'],
    [{ groupId: FIRE_2.id, text: 'Hi' }, 'WRONG_STATE'],
    [{ userId: ENGINE_7, text: 'Hi' }, 'UNKNOWN_RADIO'],
  ])('is refused (%#)', async (sendMessage, reason) => {
    const { command, onAir, events } = start();
    expect([await command({ sendMessage }), onAir(), events()]).toEqual([`REFUSAL_REASON_${reason}`, [], []]);
  });
});

test("another scene's message goes on air once, and is not reported when it is heard", () => {
  const { site, hear, onAir, events } = start({ groups: [{ ...FIRE_1, bridged: true }] });
  const id = '22222222-2222-4222-8222-222222222222';
  const message = { id, conversationId: id, inReplyTo: '', groupId: FIRE_1.id, userId: ENGINE_7, text: 'Hi' };
  for (const _ of [1, 2]) site.scenes.emit('message', message);
  hear(sds(ENGINE_7, TO_GROUP, [TEXT('Hi')], M));
  vi.advanceTimersByTime(1000);
  expect(onAir()).toMatchObject(Array(5).fill({ senderId: ENGINE_7, dispositionRequest: undefined }));
  expect(events()).toEqual([]);
});

test.each([
  ['the control room', DISPATCH, '127.0.0.8'],
  ['a radio', ENGINE_7, '127.0.0.9'],
])('a bridged message of %s is repeated although another relay was heard to send it', (_, userId, source) => {
  const { site, hear, onAir, events } = start({ groups: [{ ...FIRE_1, bridged: true }], otherRelays: ['127.0.0.9'] });
  const id = '22222222-2222-4222-8222-222222222222';
  hear(sds(userId, TO_GROUP, [TEXT('Hi')], M), source);
  site.scenes.emit('message', { id, conversationId: id, inReplyTo: '', groupId: FIRE_1.id, userId, text: 'Hi' });
  vi.advanceTimersByTime(1000);
  expect(onAir()).toMatchObject(Array(5).fill({ senderId: userId }));
  expect(events()).toEqual([]);
});
