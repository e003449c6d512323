import { describe, expect, it } from 'vitest';
import {
  ACCEPT,
  ACCEPT_ACK,
  CANCEL,
  CANCEL_ACK,
  MANUAL,
  NO_SPEECH,
  pair,
  REJECT,
  RELEASE,
  RINGING,
  SETUP,
  scripted,
  sdp,
  URGENT,
} from '../../../test/support/private-scene.js';
import { user } from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';

const MOVED = { sdp: sdp(6000) };
const BY_A = { callId: 7, callerId: user('a'), calleeId: user('b') };
const BY_B = { callId: 7, callerId: user('b'), calleeId: user('a') };

describe.each(PROFILES)('private call type control in %s', (profile) => {
  const draft = profile === 'rel13-draft';
  const inEmergency = draft ? ['TFP5'] : ['TFP5', 'TFP8'];
  const basic = (options) => scripted(profile, options).asCallee();
  const upgrading = (a = basic()) => a.does('upgrade', { locationHex: 'c0de' }) ?? a;
  const upgraded = () => upgrading().hears(ACCEPT, MOVED).clear();
  const cancelling = (a = upgraded()) => a.does('downgrade') ?? a;
  const prioritiesOf = (a) => a.client.sent.map(({ packetPriority }) => packetPriority);

  it('11.2.3.4.2: a call asked for as an emergency carries the location, in its repeats too', () => {
    const a = scripted(profile);
    a.call({ ...URGENT, locationHex: 'c0de' });
    expect(a.run(40).sent).toMatchObject(Array(2).fill({ ...URGENT, userLocationHex: 'c0de' }));
    expect([a.name, prioritiesOf(a)]).toEqual(['P2', [1, 1]]);
  });

  it('11.2.3.4.2: a user whose alert is raised places emergency calls', () => {
    const a = scripted(profile);
    a.client.act({ type: 'raiseAlert' });
    a.clear().call();
    expect(a.sent).toMatchObject([URGENT]);
  });

  it('11.2.3.4.3: an emergency is stored with its location, and still rings if manual', () => {
    const a = scripted(profile).hears(SETUP, { ...URGENT, ...MANUAL, userLocationHex: 'c0de' });
    expect([a.types, prioritiesOf(a)]).toEqual([[RINGING], [1]]);
    expect(a.events[0].call.emergency).toMatchObject({ raisedBy: user('b'), locationHex: 'c0de' });
  });

  it.each([
    ['ACCEPT', (a) => a.asCaller(URGENT)],
    ['ACCEPT ACK', (a) => a.asCallee(URGENT)],
    ['RTP', (a) => a.hears(SETUP, URGENT).notices('mediaReceived')],
  ])('11.2.3.4.4: an emergency established by %s enters Q2', (_, establish) => {
    const a = scripted(profile);
    establish(a);
    expect([a.name, a.running, a.timers.TFP8]).toEqual(['P4/Q2', inEmergency, draft ? undefined : 180_000]);
  });

  it('11.2.3.4.5.1: whoever upgrades becomes the caller, and asks for an automatic emergency under the same ID', () => {
    const a = upgrading();
    const fields = { commencementMode: 'AUTOMATIC', userLocationHex: 'c0de', ...(draft && { useFloorControl: true }) };
    expect(a.sent).toMatchObject([{ type: SETUP, ...BY_A, ...URGENT, ...fields }]);
    expect([a.name, a.running, prioritiesOf(a), a.story]).toEqual([
      'P4/Q2',
      ['TFP1', 'TFP5'],
      [1],
      ['EmergencyRaised'],
    ]);
    expect(a.does('upgrade').code).toBe('wrong-state');
  });

  it('11.2.3.4.5.1, 11.2.3.4.6.1: an upgrade and a cancel stop the repeats of each other', () => {
    expect(upgrading(cancelling()).running).toEqual(['TFP1', 'TFP5']);
    expect(cancelling(upgrading()).running).toEqual(['TFP5', 'TFP6']);
  });

  it('11.2.3.4.5.2, 11.2.3.4.5.5, 11.2.2.4.5.8: CFP1 unanswered upgrades end the call, with one RELEASE', () => {
    const a = upgrading().run(120);
    expect([a.types, a.sent[2]]).toEqual([[SETUP, SETUP, SETUP, RELEASE], a.sent[0]]);
    expect([a.name, a.timers, a.media]).toEqual(['P1', { TFP7: 1000 }, undefined]);
    expect(a.story.at(-1)).toBe('CallEnded:upgradeUnanswered');
  });

  it('11.2.3.4.5.3: every ACCEPT is acknowledged; the first starts TFP8 and moves the media but not the floor', () => {
    const a = upgrading().clear().hears(ACCEPT, MOVED).hears(ACCEPT, MOVED);
    expect([a.types, a.running, a.media]).toEqual([
      [ACCEPT_ACK, ACCEPT_ACK],
      inEmergency,
      { ...MOVED, role: 'terminating' },
    ]);
    expect(a.timers.TFP8).toBe(draft ? undefined : 179_999);
  });

  it.each(['REJECT', 'BUSY'])('11.2.3.4.5.4: a REJECT that says %s leaves the call basic', (reason) => {
    const a = upgrading().clear().hears(REJECT, { reason });
    expect([a.name, a.running, a.story]).toEqual(['P4/Q1', ['TFP5'], ['EmergencyEnded:peerRejected']]);
  });

  it('11.2.3.4.5.4: a REJECT that answers nothing ends no emergency', () => {
    expect(upgraded().hears(REJECT).name).toBe('P4/Q2');
  });

  it("11.2.3.4.5.6: the peer's upgrade makes it the caller, and is accepted each time without TFP4", () => {
    const a = scripted(profile).asCaller();
    a.hears(SETUP, { ...URGENT, ...MOVED }).hears(SETUP, { ...URGENT, ...MOVED });
    const roles = { callerId: user('b'), calleeId: user('a') };
    expect([a.sent, a.state.call]).toMatchObject([Array(2).fill({ type: ACCEPT, ...roles }), roles]);
    expect([a.name, a.running, a.story, prioritiesOf(a)]).toEqual(['P4/Q2', inEmergency, ['EmergencyRaised'], [1, 1]]);
    expect([a.media, a.timers.TFP8]).toEqual([{ ...MOVED, role: 'originating' }, draft ? undefined : 179_999]);
  });

  it("11.2.3.4.5.6: the peer's upgrade stops the repeats of a cancel", () => {
    const a = cancelling().hears(SETUP, URGENT);
    expect([a.name, a.running]).toEqual(['P4/Q2', inEmergency]);
  });

  it('11.2.3.4.5.6: an upgrade that overtakes ACCEPT ACK establishes the call as an emergency', () => {
    expect(scripted(profile).hears(SETUP).hears(SETUP, URGENT).name).toBe('P4/Q2');
  });

  it(`11.2.3.4.5.6: an upgrade with impossible media is ${draft ? 'taken, on the old media' : 'rejected'}`, () => {
    const a = basic().hears(SETUP, { ...URGENT, ...NO_SPEECH });
    expect(a.sent).toMatchObject([
      { ...BY_B, ...(draft ? { type: ACCEPT } : { type: REJECT, reason: 'MEDIA_FAILURE' }) },
    ]);
    expect([a.name, a.media.sdp]).toEqual([draft ? 'P4/Q2' : 'P4/Q1', sdp()]);
  });

  it('11.2.3.4.5.6: crossed upgrades leave both users able to cancel', () => {
    const { scene, a, b } = pair(profile, { authorisation: { cancelPrivateEmergency: false } });
    a.call();
    scene.run(10);
    a.does('upgrade');
    b.does('upgrade');
    scene.run(500);
    expect([a.name, b.name, a.running, b.running]).toEqual(['P4/Q2', 'P4/Q2', inEmergency, inEmergency]);
    expect([a.does('downgrade'), b.does('downgrade')]).toEqual([undefined, undefined]);
  });

  it("11.2.3.4.5.4: the peer's crossed upgrade outlives a REJECT of the own", () => {
    const a = upgrading().hears(SETUP, URGENT).hears(REJECT);
    expect([a.name, a.running]).toEqual(['P4/Q2', inEmergency]);
  });

  it('11.2.3.4.6.1, 11.2.3.4.6.3: packet priority and media stay those of the emergency until CANCEL ACK', () => {
    const a = cancelling();
    expect([a.sent, a.media.sdp]).toEqual([[{ type: CANCEL, ...BY_A }], MOVED.sdp]);
    expect([a.name, a.running, a.story]).toEqual(['P4/Q1', ['TFP5', 'TFP6'], ['EmergencyEnded:cancelled']]);
    a.run(40).hears(CANCEL_ACK);
    expect([a.running, a.media.sdp]).toEqual([['TFP5'], sdp()]);
    a.does('release');
    expect(prioritiesOf(a)).toEqual([1, 1, 5]);
  });

  it(`11.2.3.4.6.1: the callee of an emergency ${draft ? 'may not' : 'may'} cancel it`, () => {
    const a = scripted(profile).asCallee(URGENT);
    expect([a.does('downgrade')?.code, a.types]).toEqual(draft ? ['not-authorised', []] : [undefined, [CANCEL]]);
  });

  it('11.2.3.4.6.2, 11.2.3.4.6.4, 11.2.2.4.5.9: CFP6 unanswered cancels end the call, with one RELEASE', () => {
    const a = cancelling().run(120);
    expect([a.types, a.name, a.timers, a.media]).toEqual([
      [CANCEL, CANCEL, CANCEL, RELEASE],
      'P1',
      { TFP7: 1000 },
      undefined,
    ]);
    expect(a.story.at(-1)).toBe('CallEnded:cancelUnanswered');
  });

  it("11.2.3.4.6.5: the peer's cancel is acknowledged each time, and returns the media", () => {
    const a = basic()
      .hears(SETUP, { ...URGENT, ...MOVED })
      .clear()
      .hears(CANCEL)
      .hears(CANCEL);
    expect([a.sent, a.media.sdp]).toEqual([Array(2).fill({ type: CANCEL_ACK, ...BY_B }), sdp()]);
    expect([a.name, a.running, a.story]).toEqual(['P4/Q1', ['TFP5'], ['EmergencyEnded:peerCancelled']]);
  });

  it('11.2.3.4.6.5: a cancel heard while upgrading is acknowledged and undoes nothing', () => {
    const a = upgrading().hears(CANCEL, BY_B);
    expect([a.types, a.name, a.running]).toEqual([[SETUP, CANCEL_ACK], 'P4/Q2', ['TFP1', 'TFP5']]);
  });

  it(`11.2.3.4.6A: an emergency ${draft ? 'never times out' : 'times out at TFP8'}, and nothing is sent`, () => {
    const a = upgraded().run(180_000);
    const expected = draft ? ['P4/Q2', MOVED.sdp, []] : ['P4/Q1', sdp(), ['EmergencyEnded:timeLimit']];
    expect([a.name, a.media.sdp, a.story, a.sent]).toEqual([...expected, []]);
  });

  it.each([upgrading, upgraded, cancelling])('11.2.3.4.7: release by either user stops its timers (%#)', (inState) => {
    const a = inState();
    a.does('release');
    expect([a.running, inState().hears(RELEASE).running]).toEqual([['TFP3'], ['TFP7']]);
  });
});

it('11.2.3.4.5.6 of the draft: an upgrade leaves the floor control indications alone', () => {
  const a = scripted('rel13-draft')
    .asCallee({ useFloorControl: false })
    .hears(SETUP, { ...URGENT, ...MOVED });
  expect([a.sent[0].useFloorControl, a.media.role]).toEqual([false, 'none']);
});
