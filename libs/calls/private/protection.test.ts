import { expect, test } from 'vitest';
import {
  ACCEPT,
  ACCEPT_ACK,
  OWN_ID,
  REJECT,
  SETUP,
  scripted,
  sdp,
  URGENT,
} from '../../../test/support/private-scene.js';
import { RADIO } from '../../../test/support/scene.js';
import { readKeyMessage } from '../../monp/sdp.js';

const protection = { keyId: 0x1000_0001, periodNo: 1, sealed: 'c2VhbGVk' };
const keyOffer = { protection, mikey: 'bWlrZXk=' };
const SRTP = sdp().replace('RTP/AVP', 'RTP/SAVP');

/** The outcome of a request on which the host has passed a verdict. */
function judged({ client, peer }, keying, fields = {}) {
  const ids = { callId: 9, callerId: peer.userId, calleeId: client.settings.userId };
  const request = {
    type: SETUP,
    ...ids,
    commencementMode: 'AUTOMATIC',
    callType: 'PRIVATE_CALL',
    sdp: SRTP,
    ...fields,
  };
  const { state, effects } = client.station.receive(request, { ...RADIO, keying }, 0, peer.profile);
  const all = (part: string) => effects.flatMap((effect) => effect[part] ?? []);
  return { state, sent: all('message'), events: all('event') };
}

test('11.2.2.4.2.1 step 6: every send of the request has the I_MESSAGE, and an upgrade has none', () => {
  const side = scripted('standard');
  side.call({ keyOffer });
  side.run(40).hears(ACCEPT, { sdp: SRTP }).does('upgrade');
  expect(side.types).toEqual([SETUP, SETUP, ACCEPT_ACK, SETUP]);
  const offers = side.sent.flatMap((message) => message.sdp ?? []);
  expect(offers.map(readKeyMessage)).toEqual([keyOffer.mikey, keyOffer.mikey, undefined]);
  expect(offers).toEqual(Array(3).fill(expect.stringContaining('RTP/AVP')));
  expect(side.media.role).toBe('originating');
});

test("a protected call keeps its key through the peer's upgrade, whichever profile that names", () => {
  for (const offer of [SRTP, sdp()]) {
    const side = scripted('standard')
      .asCaller({ keyOffer })
      .hears(SETUP, { ...URGENT, sdp: offer });
    expect([side.name, side.types, side.state.call.protection]).toEqual(['P4/Q2', [ACCEPT], protection]);
  }
});

test.each(['RTP/AVP', 'RTP/SAVP'])(
  '11.2.2.4.3.2: an offer of %s with a good key is answered in kind, with no key',
  (name) => {
    const { state, sent } = judged(scripted('standard'), { protection }, { sdp: sdp().replace('RTP/AVP', name) });
    expect(state.call.protection).toEqual(protection);
    expect(sent).toMatchObject([{ type: ACCEPT, sdp: expect.stringContaining(` ${name} `) }]);
    expect(readKeyMessage(sent[0].sdp)).toBeUndefined();
  },
);

test.each([
  ['standard', {}, { securityFailure: 'badSignature' }, 'E2E_SECURITY_CONTEXT_FAILURE'],
  ['standard', { hideRejectReason: true }, { securityFailure: 'badSignature' }, 'FAILED'],
  ['rel13-draft', {}, { securityFailure: 'badSignature' }, 'REJECT'],
  ['standard', {}, undefined, 'MEDIA_FAILURE'],
])('11.2.2.4.3.2: in %s with %j, an offer of SRTP judged %j gets %s', (profile, options, keying, reason) => {
  expect(judged(scripted(profile, options), keying).sent).toMatchObject([{ type: REJECT, reason }]);
});

test('a client that opens no keys rejects an offer that brings one, though it names RTP/AVP', () => {
  const offer = sdp().replace('m=audio', 'a=key-mgmt:mikey bWlrZXk=\r\nm=audio');
  expect(judged(scripted('standard'), undefined, { sdp: offer }).sent).toMatchObject([{ reason: 'MEDIA_FAILURE' }]);
});

test("a request that fails the check is reported, and does not end a relay's call with that radio", () => {
  const side = scripted('standard', {}, 'relay').asCaller({ keyOffer });
  const { state, sent, events } = judged(side, { securityFailure: 'badSignature' }, URGENT);
  expect(state).toMatchObject({ name: 'P4', call: { protection } });
  expect(sent).toMatchObject([{ type: REJECT, callId: 9 }]);
  expect(events).toMatchObject([{ call: { emergency: {} } }, { cause: 'securityFailure' }]);
  expect(judged(side, { securityFailure: 'badSignature' }, URGENT).events).toEqual([]);
});

test('a key message is found at either level of the SDP', () => {
  const line = 'a=key-mgmt:mikey bWlrZXk=\r\n';
  const offers = [SRTP.replace('m=audio', `${line}m=audio`), SRTP.replace('m=app', `${line}m=app`), SRTP];
  expect(offers.map(readKeyMessage)).toEqual(['bWlrZXk=', 'bWlrZXk=', undefined]);
});

test.each([{ protection }, { securityFailure: 'stale' }])(
  "a forgery that takes a call's ID first does not hide the emergency behind it, judged %j",
  (keying) => {
    const side = scripted('standard', {}, 'relay').asCaller({ keyOffer });
    judged(side, { securityFailure: 'malformed' });
    const started = judged(side, keying, URGENT).events.filter(({ type }) => type === 'privateCallStarted');
    expect(started).toMatchObject([{ call: { callId: 9, emergency: {} } }]);
  },
);

test("two forgeries that make a call's ID an earlier one do not hide the emergency behind them", () => {
  const side = scripted('standard', {}, 'relay');
  for (const callId of [9, 10]) judged(side, { securityFailure: 'malformed' }, { callId });
  expect(judged(side, { protection }, URGENT).state).toMatchObject({ name: 'P5', call: { protection, emergency: {} } });
});

test('a request that fails the check does not win a crossing by taking the ID of the call that it crosses', () => {
  const side = scripted('standard', {}, 'relay').with('0');
  side.call({ keyOffer });
  const { state, events } = judged(side, { securityFailure: 'badSignature' }, { callId: OWN_ID });
  expect(state).toMatchObject({ name: 'P2', call: { protection } });
  expect(events).toMatchObject([{ call: { direction: 'incoming' } }, { cause: 'securityFailure' }]);
});
