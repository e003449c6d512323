import { describe, expect, it } from 'vitest';
import {
  ACCEPT,
  ACCEPT_ACK,
  MANUAL,
  NO_SPEECH,
  OWN_ID,
  pair,
  REJECT,
  RELEASE,
  RELEASE_ACK,
  RINGING,
  SETUP,
  scripted,
  sdp,
  URGENT,
} from '../../../test/support/private-scene.js';
import { sendTimes, user } from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';
import { MAX_PRIVATE_PEERS } from './policy.js';

const OUTGOING = { callId: OWN_ID, callerId: user('a'), calleeId: user('b') };
const INCOMING = { callId: 7, callerId: user('b'), calleeId: user('a') };

describe.each(PROFILES)('a private call in %s', (profile) => {
  const draft = profile === 'rel13-draft';
  const TFP5 = draft ? 300_000 : 255_000;
  const answerTimer = draft ? 'TFP2' : 'TFP9';
  const calling = (options) => {
    const a = scripted(profile);
    a.call(options);
    return a;
  };
  const ringing = (options) => scripted(profile, options).hears(SETUP, MANUAL).clear();

  describe('at the caller', () => {
    it('11.2.2.4.2.1: begins with a request whose SDP has the own unicast address, under TFP1', () => {
      const a = calling({ locationHex: '01' });
      const fields = {
        commencementMode: 'AUTOMATIC',
        callType: 'PRIVATE_CALL',
        ...(draft && { useFloorControl: true }),
      };
      const offer = expect.stringContaining('c=IN IP4 192.0.2.1\r\n');
      expect(a.sent).toEqual([{ type: SETUP, ...OUTGOING, ...fields, sdp: offer }]);
      expect([a.name, a.timers, a.media, a.story]).toEqual(['P2', { TFP1: 40 }, undefined, ['CallStarted']]);
    });

    it('11.2.2.4.2.1: from P1 stops TFP7 and never reuses the stored call identifier', () => {
      const a = calling().hears(REJECT).clear();
      a.call();
      expect([a.sent[0].callId, a.running]).toEqual([OWN_ID + 1, ['TFP1']]);
    });

    it('11.2.2.4.2.1: goes to the peer alone', () => {
      const { scene, a } = pair(profile);
      scene.handset('c');
      const reached = new Set();
      scene.air.drops = ({ to }) => !reached.add(to);
      a.call();
      expect([...reached]).toEqual([a.peer.address]);
    });

    it('11.2.2.4.2.2, 11.2.2.4.2.4: automatic, is requested CFP1 times and then fails without a word', () => {
      const a = calling().run(120);
      expect([sendTimes(a.client), a.sent[2]]).toEqual([[0, 40, 80], a.sent[0]]);
      expect([a.name, a.timers, a.story.at(-1)]).toEqual(['P1', { TFP7: 1000 }, 'CallEnded:unreachable']);
    });

    it('11.2.2.4.2.3: RINGING tells the user once and changes no timer', () => {
      const a = calling({ commencement: 'MANUAL' }).clear().hears(RINGING).hears(RINGING);
      expect([a.name, a.timers, a.story]).toEqual(['P2', { TFP1: 38 }, ['CallRinging']]);
    });

    it(`11.2.2.4.2.5, 11.2.2.4.2.6: manual, waits for ${answerTimer} after the last request and then fails`, () => {
      const a = calling({ commencement: 'MANUAL' }).hears(RINGING).run(119);
      expect([a.name, a.timers]).toEqual(['P2', { [answerTimer]: 30_000 }]);
      a.run(30_000);
      expect([a.name, a.types, a.story.at(-1)]).toEqual(['P1', [SETUP, SETUP, SETUP], 'CallEnded:noAnswer']);
    });

    const reasons = draft ? ['NO_ANSWER'] : ['MEDIA_FAILURE', 'E2E_SECURITY_CONTEXT_FAILURE', 'FAILED'];
    it.each(['REJECT', 'BUSY', ...reasons])('11.2.2.4.2.7: ends on a REJECT that says %s', (reason) => {
      for (const wait of [0, 500]) {
        const a = calling({ commencement: 'MANUAL' }).run(wait).hears(REJECT, { reason });
        expect([a.name, a.timers]).toEqual(['P1', { TFP7: 1000 }]);
        expect(a.events.at(-1)).toMatchObject({ type: 'privateCallEnded', cause: 'peerRejected', reason });
      }
    });

    it.each([0, 500])('11.2.2.4.2.8: ACCEPT after %d ms is acknowledged, and the caller has the floor', (wait) => {
      const a = calling({ commencement: 'MANUAL' }).run(wait).clear().hears(ACCEPT);
      expect([a.sent, a.media]).toEqual([[{ type: ACCEPT_ACK, ...OUTGOING }], { sdp: sdp(), role: 'originating' }]);
      expect([a.name, a.timers, a.story]).toEqual(['P4/Q1', { TFP5 }, ['CallConnected']]);
    });

    it('11.2.2.4.2.8: every repeated ACCEPT is acknowledged, and changes nothing else', () => {
      const a = scripted(profile).asCaller().hears(ACCEPT).hears(ACCEPT);
      expect([a.types, a.timers, a.story]).toEqual([[ACCEPT_ACK, ACCEPT_ACK], { TFP5: TFP5 - 2 }, []]);
    });

    it.each([0, 500])('11.2.2.4.2.9: cancelled after %d ms, is released CFP3 times with no other timer', (wait) => {
      const a = calling({ commencement: 'MANUAL' }).run(wait).clear();
      a.does('release');
      expect([a.name, a.timers]).toEqual(['P3', { TFP3: 40 }]);
      expect([a.run(120).types, a.story]).toEqual([[RELEASE, RELEASE, RELEASE], ['CallEnded:cancelled']]);
    });

    it.each([RINGING, ACCEPT, REJECT])('11.2.2.4.2: ignores a %s of another call or other users', (type) => {
      const a = calling().clear();
      for (const other of [{ callId: 1 }, { callerId: user('c') }, { calleeId: user('c') }]) a.hears(type, other);
      expect([a.name, a.sent, a.story]).toEqual(['P2', [], []]);
    });

    it('11.2.2.4.2.8: takes the two users in either order', () => {
      expect(calling().hears(ACCEPT, { callerId: user('b'), calleeId: user('a') }).name).toBe('P4/Q1');
    });
  });

  describe('at the callee', () => {
    it.each([{}, MANUAL])('11.2.2.4.3.1: is rejected before it rings if its media are impossible: %o', (mode) => {
      const a = scripted(profile).hears(SETUP, { ...mode, ...NO_SPEECH });
      expect(a.sent).toEqual([{ type: REJECT, ...INCOMING, reason: draft ? 'REJECT' : 'MEDIA_FAILURE' }]);
      expect([a.name, a.timers, a.story]).toEqual(['P1', { TFP7: 1000 }, ['CallStarted', 'CallEnded:mediaFailure']]);
    });

    it('11.2.2.4.3.2: automatic, is accepted in the payload type offered, with media but no floor control yet', () => {
      const a = scripted(profile).hears(SETUP);
      expect(a.sent).toMatchObject([{ type: ACCEPT, ...INCOMING, sdp: expect.stringContaining('RTP/AVP 99\r\n') }]);
      expect([a.name, a.timers, a.media]).toEqual(['P5', { TFP4: 40 }, { sdp: sdp(), role: 'none' }]);
    });

    it.each([
      [{}, 'TFP4'],
      [MANUAL, 'TFP2'],
    ])('11.2.2.4.3.2, 11.2.2.4.4.1: a new identifier in P1 stops TFP7: %o', (mode, timer) => {
      const a = scripted(profile)
        .hears(SETUP, NO_SPEECH)
        .hears(SETUP, { ...mode, callId: 8 });
      expect([a.name, a.running]).toEqual(['P5', [timer]]);
    });

    it('11.2.2.4.3.2: a request for another user is ignored', () => {
      const a = scripted(profile).hears(SETUP, { calleeId: user('c') });
      a.hears(SETUP, { callerId: user('a'), calleeId: user('b') }).hears(SETUP, { callerId: user('a') });
      expect([a.sent, a.client.station.count('private')]).toEqual([[], 0]);
    });

    describe.each([
      ['11.2.2.4.3.3 to 11.2.2.4.3.5', () => scripted(profile).hears(SETUP)],
      ['11.2.2.4.4.3 to 11.2.2.4.4.6', (a = ringing()) => a.does('accept') ?? a],
    ])('%s: once accepted', (_, accepted) => {
      it('sends ACCEPT CFP4 times and then one RELEASE, and leaves nothing open', () => {
        const a = accepted();
        expect([a.timers, a.media.role]).toEqual([{ TFP4: 40 }, 'none']);
        expect(a.run(120).types).toEqual([ACCEPT, ACCEPT, ACCEPT, RELEASE]);
        expect([a.name, a.timers, a.media]).toEqual(['P1', { TFP7: 1000 }, undefined]);
        expect(a.story.at(-1)).toBe('CallEnded:acceptUnanswered');
      });

      it.each([
        ['ACCEPT ACK', (a) => a.hears(ACCEPT_ACK)],
        ['RTP from the caller', (a) => a.notices('mediaReceived')],
      ])('is established by %s, as the terminating floor participant', (_, confirm) => {
        const a = accepted().clear();
        confirm(a);
        expect([a.name, a.timers, a.media.role, a.story]).toEqual([
          'P4/Q1',
          { TFP5 },
          'terminating',
          ['CallConnected'],
        ]);
      });

      it('answers a repeated request with the same ACCEPT, changing no timer', () => {
        const a = accepted().hears(SETUP);
        expect([a.sent[1], a.timers]).toEqual([a.sent[0], { TFP4: 39 }]);
      });

      it('11.2.2.4.4.8: is ended by RELEASE', () => {
        const a = accepted().clear().hears(RELEASE);
        expect([a.types, a.timers, a.media]).toEqual([[RELEASE_ACK], { TFP7: 1000 }, undefined]);
      });
    });

    it('11.2.2.4.4.1: manual, rings under TFP2 and answers each repeat with RINGING', () => {
      const a = scripted(profile).hears(SETUP, MANUAL).hears(SETUP, MANUAL);
      expect(a.sent).toEqual(Array(2).fill({ type: RINGING, ...INCOMING }));
      expect([a.name, a.timers, a.media]).toEqual(['P5', { TFP2: 29_999 }, undefined]);
      expect(a.story).toEqual(['CallStarted', 'CallRinging']);
    });

    it('11.2.2.4.4.2: is rejected when nobody answers', () => {
      const a = ringing().run(30_000);
      expect(a.sent).toEqual([{ type: REJECT, ...INCOMING, reason: draft ? 'NO_ANSWER' : 'FAILED' }]);
      expect([a.name, a.timers, a.story]).toEqual(['P1', { TFP7: 1000 }, ['CallEnded:noAnswer']]);
    });

    it('11.2.2.4.4.5: still ringing, is connected by neither ACCEPT ACK nor RTP', () => {
      const a = ringing().hears(ACCEPT_ACK);
      expect([a.notices('mediaReceived'), a.name, a.media]).toEqual([undefined, 'P5', undefined]);
    });

    it('11.2.2.4.4.7: rejected by the user, says so again to a repeat and changes no timer', () => {
      const a = ringing();
      a.does('reject');
      expect(a.hears(SETUP, MANUAL).sent).toEqual(Array(2).fill({ type: REJECT, ...INCOMING, reason: 'REJECT' }));
      expect([a.name, a.timers, a.story]).toEqual(['P1', { TFP7: 999 }, ['CallEnded:rejected']]);
    });

    it('11.2.2.4.4.8: stops ringing when the caller cancels, and not for the RELEASE of another call', () => {
      const a = ringing().hears(RELEASE, { callId: 6 }).hears(RELEASE);
      expect([a.sent, a.timers]).toEqual([[{ type: RELEASE_ACK, ...INCOMING }], { TFP7: 1000 }]);
      expect(a.story).toEqual(['CallEnded:peerCancelled']);
    });

    it(`11.2.2.4.4.8: RELEASE in P1 is acknowledged, and ${draft ? 'restarts' : 'leaves'} TFP7`, () => {
      const a = ringing().hears(RELEASE).run(99).hears(RELEASE).hears(SETUP, MANUAL);
      expect([a.types, a.timers]).toEqual([[RELEASE_ACK, RELEASE_ACK], { TFP7: draft ? 999 : 899 }]);
    });
  });

  describe('11.2.2.4.4.9: beside another', () => {
    it.each([
      ['P2', () => calling()],
      ['P3', (a = calling()) => a.does('release') ?? a],
      ['P4/Q1', () => scripted(profile).asCallee()],
      ['P5', () => ringing()],
    ])('in %s is answered BUSY under its own IDs, with nothing stored', (name, inState) => {
      const a = inState().clear();
      const { state } = a;
      const c = a.with('c').hears(SETUP, { callId: 9 });
      expect(c.sent).toEqual([{ type: REJECT, callId: 9, callerId: user('c'), calleeId: user('a'), reason: 'BUSY' }]);
      expect([a.name, a.state, c.name, c.timers]).toEqual([name, state, 'P0', {}]);
      expect(c.story).toEqual(['CallStarted', 'CallEnded:busy']);
    });

    it('is not busy for a repeat, or once the other call has ended', () => {
      const a = scripted(profile).asCallee().hears(SETUP).hears(RELEASE);
      expect(a.with('c').hears(SETUP).types).toEqual([RELEASE_ACK, ACCEPT]);
    });

    it(draft ? 'is busy whatever the limit' : 'is taken up to MaxCallN10, in either direction', () => {
      const a = scripted(profile, { maxPrivateCalls: 2 }).asCallee();
      expect(['c', 'd'].map((name) => a.with(name).hears(SETUP).name)).toEqual([draft ? 'P0' : 'P5', 'P0']);
      expect(a.with('e').call().code).toBe('limit-reached');
    });
  });

  it.each([
    ['the smaller call identifier', [0.9, 0.1], 'b'],
    ['the smaller caller ID if the identifiers are equal', [0.5, 0.5], 'a'],
  ])('11.2.2.4.2: crossing another gives way to %s', (_, draws, winner) => {
    const { scene, a, b } = pair(profile, {}, () => draws.shift());
    a.call();
    b.call();
    scene.run(500);
    expect([a, b].map(({ name, state }) => [name, state.call.callerId])).toEqual(
      Array(2).fill(['P4/Q1', user(winner)]),
    );
    expect((winner === 'a' ? b : a).story).toEqual([
      'CallStarted',
      'CallEnded:crossed',
      'CallStarted',
      'CallConnected',
    ]);
  });

  it('11.2.2.4.2: an emergency wins a crossing, whatever its identifier', () => {
    const draws = [0.9, 0.1];
    const { scene, a, b } = pair(profile, {}, () => draws.shift());
    a.call({ callType: 'EMERGENCY_PRIVATE_CALL' });
    b.call();
    scene.run(500);
    expect([a, b].map(({ name, state }) => [name, state.call.callerId])).toEqual(Array(2).fill(['P4/Q2', user('a')]));
  });

  it.each(['accept', 'reject', 'release', 'upgrade', 'downgrade'])(
    'refuses to %s a call that does not exist',
    (verb) => {
      const a = scripted(profile);
      expect([a.does(verb).code, a.sent, a.name]).toEqual(['wrong-state', [], 'P0']);
    },
  );

  it('refuses a second call to the same peer, and one to oneself', () => {
    const a = calling().clear();
    expect([a.call().code, a.with('a').call().code, a.sent]).toEqual(['wrong-state', 'unsupported', []]);
  });

  it('runs without floor control if the peer has no stream for it', () => {
    const speechOnly = sdp().replace(/m=application.*\r\n/, '');
    expect(scripted(profile).asCallee({ sdp: speechOnly }).media.role).toBe('none');
  });
});

describe('11.2.2.4.2.1, 11.2.2.4.3.2 of the draft: the Use floor control indication', () => {
  it.each(
    [true, false].flatMap((own) => [
      [own, true],
      [own, false],
    ]),
  )('own choice %s, the peer says %s', (own, useFloorControl) => {
    const caller = scripted('rel13-draft', { useFloorControl: own });
    caller.call();
    caller.run(40).hears(ACCEPT, { useFloorControl });
    expect(caller.sent.map((message) => message.useFloorControl)).toEqual([own, own, undefined]);

    const callee = scripted('rel13-draft', { useFloorControl: own }).hears(SETUP, { useFloorControl }).run(40);
    const both = own && useFloorControl;
    expect(callee.sent.map((message) => message.useFloorControl)).toEqual([both, both]);
    const roles = [caller.media.role, callee.hears(ACCEPT_ACK).media.role];
    expect(roles).toEqual(both ? ['originating', 'terminating'] : ['none', 'none']);
  });

  it('does not exist in standard, where floor control always runs', () => {
    expect(scripted('standard', { useFloorControl: false }).asCaller().media.role).toBe('originating');
  });
});

it('a flood of callers fills a bounded table, and leaves room for an emergency', () => {
  const a = scripted('standard', { timers: { TFP7: 60_000 } });
  for (let n = 0; n < MAX_PRIVATE_PEERS + 5; n++) a.with(`flood-${n}`).hears(SETUP, NO_SPEECH);
  expect([a.client.station.count('private'), a.sent.at(-1).reason]).toEqual([MAX_PRIVATE_PEERS, 'BUSY']);
  expect(a.hears(SETUP, URGENT).name).toBe('P5');
});
