import { describe, expect, it } from 'vitest';
import {
  ACCEPT,
  ACCEPT_ACK,
  CANCEL,
  MANUAL,
  NO_SPEECH,
  REJECT,
  RELEASE,
  RELEASE_ACK,
  RINGING,
  SETUP,
  scripted,
  URGENT,
} from '../../../test/support/private-scene.js';
import { user } from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';

const MAYDAY = { ...URGENT, userLocationHex: 'c0de' };
const EMERGENCY_OF_B = { raisedBy: user('b'), locationHex: 'c0de' };

describe.each(PROFILES)('the private calls of a relay in %s', (profile) => {
  const relay = (options) => scripted(profile, options, 'relay');
  const offline = (side) => {
    side.client.uplink.isUp = false;
    side.notices('uplinkLost');
    return side;
  };
  const thrice = (side, fields) => side.hears(SETUP, fields).hears(SETUP, fields).hears(SETUP, fields);
  const failed = profile === 'standard' ? 'FAILED' : 'REJECT';

  it('are many at once: 32 unless configured', () => {
    const a = relay();
    const names = Array.from({ length: 33 }, (_, n) => a.with(`r${n}`).asCallee().name);
    expect(names).toEqual([...Array(32).fill('P4/Q1'), 'P1']);
  });

  it('past the limit are answered BUSY, but for emergencies within the reserve', () => {
    const a = relay({ maxPrivateCalls: 1, emergencyReserve: 1 }).asCallee();
    a.with('c').hears(SETUP);
    a.with('d').hears(SETUP, URGENT);
    a.with('e').hears(SETUP, URGENT);
    expect(a.sent.map(({ type, reason }) => reason ?? type)).toEqual(['BUSY', ACCEPT, 'BUSY']);
  });

  it.each([
    ['noUplink', () => offline(relay()), {}],
    ['busy', () => relay({ maxPrivateCalls: 0, emergencyReserve: 0 }), {}],
    ['mediaFailure', relay, NO_SPEECH],
    ['noAnswer', relay, MANUAL],
    ['acceptUnanswered', relay, {}],
  ])('that end in %s are reported once, with caller, emergency and location', (cause, make, fields) => {
    const a = thrice(make(), { ...MAYDAY, ...fields }).run(60_000);
    const call = { direction: 'incoming', peer: { userId: user('b') }, emergency: EMERGENCY_OF_B };
    expect(a.events.filter(({ type }) => type !== 'privateCallRinging')).toMatchObject([
      { type: 'privateCallStarted', call },
      { type: 'privateCallEnded', call, cause },
    ]);
    expect([a.name, a.timers]).toEqual(['P0', {}]);
  });

  it('ring if automatic answer is off, and can then be accepted', () => {
    const a = relay({ autoAnswer: false }).hears(SETUP);
    a.does('accept');
    expect([a.types, a.hears(ACCEPT_ACK).name]).toEqual([[RINGING, ACCEPT], 'P4/Q1']);
  });

  describe('with no uplink', () => {
    it('are rejected, at each repeat', () => {
      expect(thrice(offline(relay()), MANUAL).sent).toMatchObject(Array(3).fill({ type: REJECT, reason: failed }));
    });

    it('stop ringing, at either end', () => {
      const incoming = offline(relay().hears(SETUP, MANUAL).clear());
      const outgoing = relay();
      outgoing.call({ commencement: 'MANUAL' });
      offline(outgoing.clear()).hears(RELEASE_ACK);
      expect([incoming.types, outgoing.types]).toEqual([[REJECT], [RELEASE]]);
      expect([...incoming.story, ...outgoing.story]).toEqual(Array(2).fill('CallEnded:noUplink'));
    });

    it('carry on once connected, and an emergency that was accepted stays accepted', () => {
      const a = offline(relay().asCallee(MAYDAY)).hears(SETUP, MAYDAY);
      expect([a.name, a.types, a.story]).toEqual(['P4/Q2', [ACCEPT], []]);
    });

    it('reject an upgrade and report each attempt once, until the uplink is back', () => {
      const a = thrice(offline(relay().asCallee()), MAYDAY);
      expect([a.name, a.sent]).toMatchObject(['P4/Q1', Array(3).fill({ type: REJECT, reason: failed })]);
      thrice(a.run(2000), MAYDAY);
      const refused = { type: 'privateEmergencyRefused', cause: 'noUplink', emergency: EMERGENCY_OF_B };
      expect(a.events).toMatchObject([refused, refused]);
      a.client.uplink.isUp = true;
      expect(a.hears(SETUP, MAYDAY).name).toBe('P4/Q2');
    });
  });

  describe('hear a request that a handset would drop', () => {
    it.each([
      ['connected', (a) => a.asCallee(), 'replaced'],
      ['ringing', (a) => a.hears(SETUP, MANUAL), 'replaced'],
      ['being released', (a) => a.asCallee().does('release'), 'released'],
    ])('a new call from a radio whose last is %s here, and no late repeat of that one', (_, prepare, cause) => {
      const a = relay();
      prepare(a);
      a.clear()
        .hears(SETUP, { ...MAYDAY, callId: 8 })
        .hears(ACCEPT_ACK)
        .hears(SETUP, { callId: 7 });
      expect([a.name, a.state.call.callId]).toEqual(['P4/Q2', 8]);
      expect(a.story).toEqual([`CallEnded:${cause}`, 'CallStarted', 'CallConnected']);
    });

    it.each([
      ['has just run out of time', (a) => a.run(5000)],
      ['the operator is releasing', (a) => a.does('release')],
    ])('the upgrade of a call that %s', (_, finish) => {
      const a = relay({ timers: { TFP5: 5000 } }).asCallee();
      finish(a);
      const started = thrice(a, MAYDAY).events.filter(({ type }) => type === 'privateCallStarted');
      expect([a.name, started]).toMatchObject(['P5', [{ call: { emergency: EMERGENCY_OF_B } }]]);
    });

    it.each([
      ['still calls it', (a) => a.call()],
      ['has been turned down', (a) => a.call() ?? a.hears(REJECT)],
    ])('the upgrade of a call whose release the radio missed, when the control room %s', (_, callAgain) => {
      const a = relay().asCallee();
      a.does('release');
      callAgain(a.run(200));
      const { events } = thrice(a.clear(), { ...MAYDAY, callId: 7 });
      const started = events.filter(({ type }) => type === 'privateCallStarted');
      expect(started).toMatchObject([{ call: { callId: 7, emergency: EMERGENCY_OF_B } }]);
    });

    it('no late repeat of an emergency that a new call has replaced', () => {
      const a = relay().asCallee(MAYDAY).asCallee({ callId: 8 });
      expect([a.hears(SETUP, { ...MAYDAY, callId: 7 }).story, a.state.call.callId]).toEqual([[], 8]);
    });

    it("one that loses to the control room's own emergency call", () => {
      const a = relay();
      a.call(URGENT);
      const losing = { ...MAYDAY, callId: 60_000 };
      thrice(a.clear(), losing).hears(ACCEPT).hears(SETUP, losing);
      expect([a.name, a.story]).toEqual(['P4/Q2', ['CallStarted', 'CallEnded:crossed', 'CallConnected']]);
      expect(a.events[1].call.emergency).toMatchObject(EMERGENCY_OF_B);
    });

    it.each([1, 60_000])("an emergency numbered %i, which wins against the control room's ordinary call", (callId) => {
      const a = relay();
      a.call();
      thrice(a.clear(), { ...MAYDAY, callId });
      expect([a.name, a.story]).toEqual(['P5', ['CallEnded:crossed', 'CallStarted']]);
      expect(a.state.call).toMatchObject({ callId, emergency: EMERGENCY_OF_B });
    });
  });

  it("report a radio's upgrade once, even in the control room's own emergency", () => {
    const a = thrice(relay().asCaller(URGENT), MAYDAY);
    expect(a.events).toMatchObject([{ type: 'privateEmergencyRaised', call: { emergency: EMERGENCY_OF_B } }]);
  });

  it('still say that they were an emergency when TFP5 ends them', () => {
    const { events } = relay().asCallee(MAYDAY).run(300_000);
    expect(events.at(-1)).toMatchObject({ cause: 'timeLimit', call: { emergency: EMERGENCY_OF_B } });
  });
});

describe('11.2.3.4.6A: when TFP8 expires at a relay', () => {
  const overdue = () => scripted('standard', {}, 'relay').asCallee(MAYDAY).run(180_000);

  it("a radio's emergency is shown as overdue, and nothing is sent", () => {
    const a = overdue();
    expect([a.name, a.sent, a.story]).toEqual(['P4/Q2', [], ['EmergencyOverdue']]);
    expect(a.state.call.emergency).toMatchObject({ ...EMERGENCY_OF_B, overdue: true });
  });

  it('a person at either end can still end it', () => {
    const a = overdue();
    a.does('downgrade');
    expect([a.name, a.types, overdue().hears(CANCEL).name]).toEqual(['P4/Q1', [CANCEL], 'P4/Q1']);
  });

  it('a further upgrade is a new emergency, with a TFP8 of its own', () => {
    const a = overdue().clear().hears(SETUP, MAYDAY);
    expect([a.story, a.state.call.emergency.overdue, a.timers.TFP8]).toEqual([['EmergencyRaised'], undefined, 180_000]);
  });

  it("the control room's own emergency times out as on a handset", () => {
    const a = scripted('standard', {}, 'relay').asCaller(URGENT).run(180_000);
    expect([a.name, a.story]).toEqual(['P4/Q1', ['EmergencyEnded:timeLimit']]);
  });
});
