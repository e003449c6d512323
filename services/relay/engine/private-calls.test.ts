import { expect, test, vi } from 'vitest';
import type { Message } from '../../../libs/monp/messages.js';
import { DISPATCH, ENGINE_7, FIRE_1, PRIVATE_CALL, privateRequest } from '../../../test/support/raw-radio.js';
import { startEngine } from '../../../test/support/relay-engine.js';
import { onUplinkLost } from './private-notices.js';

const userId = ENGINE_7;
const EMERGENCY = { callType: 'EMERGENCY_PRIVATE_CALL', userLocationHex: '0102' };
const MANUAL = { commencementMode: 'MANUAL' };
const KNOWN = { radios: [{ id: userId, address: '127.0.0.2' }] };
const signal = (type): Message => ({ type, ...PRIVATE_CALL });

function start(keys = {}) {
  const relay = startEngine({ groups: [FIRE_1], ...keys });
  const hear = (message: Message, source?: string) => relay.hear(message, { profile: 'standard', source });
  return {
    ...relay,
    hear,
    connect(more = {}) {
      hear(privateRequest(more));
      hear(signal('PRIVATE_CALL_ACCEPT_ACK'));
    },
    seen: () => ({ userId, callId: relay.shown()[0].id }),
    log: () =>
      relay.events().map(({ kind, urgent, value }) => [kind, value.cause, urgent && '!'].filter(Boolean).join(' ')),
  };
}

test('a private call is urgent from when it is an emergency until it ends, across a restart', () => {
  const first = start();
  first.connect();
  const connectedAt = new Date();
  first.hear(privateRequest(EMERGENCY));
  expect(first.shown()).toMatchObject([{ emergency: true, emergencyRaisedBy: userId, location: Buffer.of(1, 2) }]);
  first.hear(signal('PRIVATE_EMERGENCY_CALL_CANCEL'));
  expect(first.log()).toEqual([
    'privateCallRequested',
    'privateCallConnected',
    'privateEmergencyRaised !',
    'privateEmergencyEnded CAUSE_PERSON !',
  ]);

  const { callId: id } = first.seen();
  const records = first.stop();
  const second = start();
  second.restore(records);
  vi.advanceTimersByTime(5000);
  second.hear(signal('PRIVATE_CALL_RELEASE'));
  const call = { id, connectedAt, emergency: false, state: 'STATE_ENDED' };
  expect(second.events()).toMatchObject([{ urgent: true, value: { call, cause: 'CAUSE_RELEASED', endedBy: userId } }]);
  expect(second.shown()).toEqual([]);
});

test.each([
  ['CAUSE_BUSY', { privateCalls: { max: 0, emergencyReserve: 0 } }, {}, true, '127.0.0.2'],
  ['CAUSE_NO_UPLINK', {}, {}, false, '127.0.0.2'],
  ['CAUSE_MEDIA_FAILURE', {}, { sdp: 'v=0' }, true, '127.0.0.2'],
  ['CAUSE_NO_ANSWER', {}, MANUAL, true, '127.0.0.2'],
  ['CAUSE_NO_RESPONSE', {}, {}, true, '127.0.0.2'],
  ['CAUSE_OUTSIDE_SUBNET', {}, {}, true, '192.0.2.9'],
])(
  'an emergency request that ends with %s leaves urgent events, once for all its repeats',
  (cause, keys, more, up, source) => {
    const { hear, uplink, log, events, shown } = start(keys);
    uplink.up = up;
    for (let sends = 0; sends < 3; sends++) hear(privateRequest({ ...EMERGENCY, ...more }), source);
    vi.advanceTimersByTime(31_000);
    expect(log()).toEqual(['privateCallRequested !', `privateCallEnded ${cause} !`]);
    expect(events()[0]).toMatchObject({ userId, value: { emergency: true, location: Buffer.of(1, 2) } });
    expect(shown()).toEqual([]);
  },
);

test("nothing is sent outside the radios' subnet, in answer or by command", async () => {
  const { hear, command, sent } = start();
  hear(privateRequest(), '192.0.2.9');
  expect([await command({ startPrivateCall: { userId } }), sent()]).toEqual(['REFUSAL_REASON_FORBIDDEN', []]);
});

test('an answer goes to the source of the request, wherever its SDP points', () => {
  const { hear, transmit } = start();
  hear(privateRequest({ sdp: privateRequest().sdp.replaceAll('127.0.0.2', '192.0.2.9') }));
  expect(transmit.mock.calls.map(([, , to]) => to)).toEqual(['127.0.0.2']);
});

test('an emergency is taken from the reserve, and its location is left out if it is too large', () => {
  const { hear, shown } = start({ privateCalls: { max: 0 } });
  hear(privateRequest({ ...EMERGENCY, userLocationHex: '00'.repeat(2000) }));
  expect(shown()).toMatchObject([{ emergency: true, location: Buffer.of() }]);
});

test('a connected call outlasts the uplink, and an upgrade refused meanwhile is an urgent event', () => {
  const { connect, hear, engine, uplink, log, events } = start();
  connect();
  uplink.up = false;
  onUplinkLost(engine);
  hear(privateRequest(EMERGENCY));
  expect(log().slice(2)).toEqual(['privateEmergencyRefused CAUSE_NO_UPLINK !']);
  expect(events()[2].value.call).toMatchObject({ state: 'STATE_CONNECTED', location: Buffer.of(1, 2) });
});

test('a call stops ringing when the uplink is lost', () => {
  const { hear, engine, log } = start();
  hear(privateRequest(MANUAL));
  onUplinkLost(engine);
  expect(log()).toEqual(['privateCallRequested', 'privateCallEnded CAUSE_NO_UPLINK']);
});

test("a radio's emergency outlives TFP8, marked overdue", () => {
  const { connect, shown } = start();
  connect(EMERGENCY);
  vi.advanceTimersByTime(181_000);
  expect(shown()).toMatchObject([{ emergency: true, emergencyOverdue: true }]);
});

test.each(['rejectPrivateCall', 'releasePrivateCall'])(
  '%s turns down a ringing call, if it names that call',
  async (name) => {
    const { hear, command, seen, shown, log } = start();
    hear(privateRequest(MANUAL));
    expect(shown()).toMatchObject([{ state: 'STATE_RINGING', direction: 'DIRECTION_INCOMING', manual: true }]);
    const call = seen();
    expect(await command({ [name]: { ...call, callId: 'another' } })).toBe('REFUSAL_REASON_CHANGED');
    expect([await command({ [name]: call }), await command({ [name]: call })]).toEqual([
      'done',
      'REFUSAL_REASON_WRONG_STATE',
    ]);
    expect(log().at(-1)).toBe('privateCallEnded CAUSE_REJECTED');
  },
);

test('a downgrade must name the emergency that is up', async () => {
  const { connect, hear, command, seen, shown, events } = start();
  connect(EMERGENCY);
  const [{ emergencyId }] = shown();
  hear(signal('PRIVATE_EMERGENCY_CALL_CANCEL'));
  vi.advanceTimersByTime(1000);
  hear(privateRequest(EMERGENCY));
  expect(await command({ downgradePrivateCall: { ...seen(), emergencyId } })).toBe('REFUSAL_REASON_CHANGED');
  expect(await command({ downgradePrivateCall: { ...seen(), emergencyId: shown()[0].emergencyId } })).toBe('done');
  expect(events().at(-1)).toMatchObject({ kind: 'privateEmergencyEnded', value: { endedBy: DISPATCH } });
});

test.each([
  ['REJECT', 'CAUSE_REJECTED'],
  ['BUSY', 'CAUSE_BUSY'],
  ['FAILED', 'CAUSE_FAILED'],
  ['MEDIA_FAILURE', 'CAUSE_MEDIA_FAILURE'],
  ['E2E_SECURITY_CONTEXT_FAILURE', 'CAUSE_SECURITY_FAILURE'],
])("a radio's %s ends the control room's call with %s", async (reason, cause) => {
  const { command, hear, transmit, log } = start(KNOWN);
  await command({ startPrivateCall: { userId } });
  hear({ ...transmit.mock.calls[0][0], type: 'PRIVATE_CALL_REJECT', reason });
  expect(log()).toEqual(['privateCallRequested', `privateCallEnded ${cause}`]);
});

test.each([
  ['UNKNOWN_RADIO', {}],
  ['FORBIDDEN', { ...KNOWN, authorisation: { privateCall: false } }],
  ['LIMIT_REACHED', { ...KNOWN, privateCalls: { max: 0 } }],
])('a call that is refused as %s sends and logs nothing', async (reason, keys) => {
  const { command, sent, log } = start(keys);
  expect([await command({ startPrivateCall: { userId } }), sent(), log()]).toEqual([
    `REFUSAL_REASON_${reason}`,
    [],
    [],
  ]);
});

test('a command that met the limit runs at a later try', async () => {
  const { hear, command } = start({ ...KNOWN, privateCalls: { max: 1 } });
  hear(privateRequest({ callerId: 'sip:other@example.org' }));
  expect(await command({ startPrivateCall: { userId } }, 'same')).toBe('REFUSAL_REASON_LIMIT_REACHED');
  vi.advanceTimersByTime(1000);
  expect(await command({ startPrivateCall: { userId } }, 'same')).toBe('done');
});

test('a flood of callers leaves a bounded number of machines, and room for an emergency', () => {
  const { hear, engine, shown } = start({ limits: { privateCallsPerSource: 2000 } });
  for (let n = 0; n < 1100; n++) hear(privateRequest({ callerId: `sip:${n}@example.org` }));
  expect(engine.station.count('private')).toBe(1024);
  hear(privateRequest(EMERGENCY));
  expect(shown().at(-1)).toMatchObject({ userId, emergency: true });
});
