import { describe, expect, it } from 'vitest';
import {
  ACCEPT,
  ACCEPT_ACK,
  CANCEL,
  MANUAL,
  NO_SPEECH,
  OWN_ID,
  pair,
  REJECT,
  RELEASE,
  RELEASE_ACK,
  SETUP,
  scripted,
  URGENT,
} from '../../../test/support/private-scene.js';
import { sendTimes, user } from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';

const OUTGOING = { callId: OWN_ID, callerId: user('a'), calleeId: user('b') };
const INCOMING = { callId: 7, callerId: user('b'), calleeId: user('a') };

const calling = (a) => a.call() ?? a;
const accepting = (a) => a.hears(SETUP, MANUAL).clear().does('accept') ?? a;
const upgrading = (a) => a.asCallee().does('upgrade') ?? a;
const cancelling = (a) => a.asCaller(URGENT).does('downgrade') ?? a;

describe.each(PROFILES)('the messages of a private call in %s', (profile) => {
  it.each([
    [0, 0],
    [1 - 2 ** -32, 65_535],
  ])('11.2.2.4.2.1: the call identifier spans 0 to 65535 (X = %d)', (x, callId) => {
    expect(calling(pair(profile, {}, () => x).a).sent).toMatchObject([{ callId }]);
  });

  it('11.2.2.4.2.1, 11.2.2.4.2.2: a request for manual commencement says so, in its repeats too', () => {
    const a = scripted(profile);
    a.call({ commencement: 'MANUAL' });
    expect(a.run(40).sent).toMatchObject([MANUAL, MANUAL]);
  });

  it.each([
    ['11.2.2.4.2.2', SETUP, 'TFP1', 'CFP1', calling, OUTGOING],
    ['11.2.2.4.3.3', ACCEPT, 'TFP4', 'CFP4', (a) => a.hears(SETUP), INCOMING],
    ['11.2.2.4.4.4', ACCEPT, 'TFP4', 'CFP4', accepting, INCOMING],
    ['11.2.2.4.5.2', RELEASE, 'TFP3', 'CFP3', (a) => a.asCallee().does('release'), INCOMING],
    ['11.2.3.4.5.2', SETUP, 'TFP1', 'CFP1', upgrading, { ...OUTGOING, callId: 7 }],
    ['11.2.3.4.6.2', CANCEL, 'TFP6', 'CFP6', cancelling, OUTGOING],
  ])(
    '%s, C.2.2: %s is repeated unchanged, at the %s and up to the %s that are set',
    (_, type, timer, counter, begin, ids) => {
      const a = scripted(profile, { timers: { [timer]: 70 }, counters: { [counter]: 4 } });
      begin(a);
      const sent = a.run(900).sent.filter((message) => message.type === type);
      const times = sendTimes(a.client, type);
      expect([sent, times.map((at) => at - times[0])]).toEqual([Array(4).fill(sent[0]), [0, 70, 140, 210]]);
      expect([a.name, sent[0]]).toMatchObject(['P1', ids]);
    },
  );

  it('11.2.2.4.2.10: the user is told the reason of a REJECT, and the requests stop', () => {
    const a = calling(scripted(profile)).clear().hears(REJECT, { reason: 'BUSY' }).run(500);
    expect([a.name, a.sent, a.events]).toMatchObject(['P1', [], [{ type: 'privateCallEnded', reason: 'BUSY' }]]);
  });

  it('11.2.2.4.3.1: impossible media in P1 are rejected under the new identifier, and restart TFP7', () => {
    const a = scripted(profile).asCallee().hears(RELEASE).run(500).clear();
    a.hears(SETUP, { ...NO_SPEECH, callId: 8 });
    expect(a.sent).toMatchObject([{ type: REJECT, ...INCOMING, callId: 8 }]);
    expect([a.name, a.state.call.callId, a.timers]).toEqual(['P1', 8, { TFP7: 1000 }]);
  });

  it('11.2.1.1.2, 11.2.2.4.3.2: an answer has the own address, a stream for speech and one for floor control', () => {
    const [{ sdp }] = scripted(profile).hears(SETUP).sent;
    const lines = [
      's=-',
      'c=IN IP4 192.0.2.1',
      'i=speech',
      'a=rtpmap:99 AMR-WB/16000',
      'm=application 20002 udp MCPTT',
    ];
    expect(sdp.split('\r\n')).toEqual(expect.arrayContaining([expect.stringMatching(/^o=- /), ...lines]));
  });

  it.each([
    ['11.2.2.4.3.6', {}],
    ['11.2.2.4.4.9', MANUAL],
  ])('%s: another caller is answered BUSY, and the call goes on under its own IDs', (_, mode) => {
    const a = scripted(profile).asCallee();
    a.with('c').hears(SETUP, { ...mode, callId: 9 });
    a.does('release');
    expect(a.sent).toEqual([
      { type: REJECT, callId: 9, callerId: user('c'), calleeId: user('a'), reason: 'BUSY' },
      { type: RELEASE, ...INCOMING },
    ]);
  });

  it('11.2.2.4.5.4: RELEASE ACK names the call and its two users', () => {
    expect(scripted(profile).asCaller().hears(RELEASE).sent).toEqual([{ type: RELEASE_ACK, ...OUTGOING }]);
  });

  it('11.2.3.4.5.3: the ACCEPT ACK of an upgrade names the user who upgraded as the caller', () => {
    expect(upgrading(scripted(profile)).clear().hears(ACCEPT).sent).toEqual([
      { type: ACCEPT_ACK, ...OUTGOING, callId: 7 },
    ]);
  });

  it.each([
    ['11.2.3.4.2: a private call', 6, (a) => a.asCaller()],
    ['11.2.3.4.2: an emergency private call', 3, (a) => a.asCaller(URGENT)],
    ['11.2.3.4.5.3: an upgrade that was accepted', 3, (a) => upgrading(a).hears(ACCEPT)],
    ['11.2.3.4.5.4: an upgrade that was rejected', 6, (a) => upgrading(a).hears(REJECT)],
    ['11.2.3.4.6.5: an emergency that the peer cancelled', 6, (a) => a.asCallee(URGENT).hears(CANCEL)],
  ])('%s leaves the packet priority at %d', (_, packetPriority, reach) => {
    const a = reach(scripted(profile, { packetPriorities: { emergencyPrivate: 3, private: 6 } })).clear();
    a.does('release');
    expect(a.client.sent).toMatchObject([{ packetPriority }]);
  });
});

describe('the Use floor control indication of the draft', () => {
  it.each([
    [true, true, 'terminating'],
    [true, false, 'none'],
    [false, true, 'none'],
  ])(
    "11.2.2.4.4.3, 11.2.2.4.4.5: the user's choice %s and the request's %s give a manual call the role %s",
    (own, asked, role) => {
      const a = scripted('rel13-draft', { useFloorControl: own });
      a.hears(SETUP, { ...MANUAL, useFloorControl: asked }).clear();
      a.does('accept');
      expect(a.sent).toMatchObject([{ type: ACCEPT, useFloorControl: own && asked }]);
      expect(a.hears(ACCEPT_ACK).media.role).toBe(role);
    },
  );

  it.each([true, false])('11.2.3.4.5.1: an upgrade repeats the %s that was sent at the set-up', (useFloorControl) => {
    expect(upgrading(scripted('rel13-draft', { useFloorControl })).sent).toMatchObject([{ useFloorControl }]);
  });
});
