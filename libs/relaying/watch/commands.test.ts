import { describe, expect, it } from 'vitest';
import {
  ANNOUNCEMENT,
  ANSWER,
  announcement,
  BASIC,
  CALL,
  clearRecords,
  DOWNGRADE,
  EMERGENCY,
  EMERGENCY_END,
  LEAVE,
  NOW_MS,
  PERIL,
  partOf,
  REJECT,
  relayInCall,
  Scene,
  sentBy,
  shownBy,
  stampOf,
  stampsOf,
  start,
  storyOf,
  timersOf,
  upgrade,
  user,
} from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';

describe.each(PROFILES)("the operator's commands in %s", (profile) => {
  const { basic, peril, emergency } = stampsOf(profile);
  const inCall = (stamp, options = {}) => relayInCall(profile, stamp, options);

  it.each([BASIC, PERIL, EMERGENCY])('starting a %s probes, announces it, and brings a radio in', (callType) => {
    const scene = new Scene(profile);
    const [a, relay] = [scene.handset('a'), scene.relay()];
    relay.act(start(callType));
    scene.run(149);
    expect([shownBy(relay), relay.reported]).toEqual([undefined, []]);
    scene.run(2);
    expect([storyOf(relay), partOf(relay), relay.media.role]).toEqual([['callStarted'], 'joined', 'originating']);
    expect(stampOf(a)).toMatchObject({ callType, changedBy: user('dispatch') });
  });

  it('starting an emergency raises a lesser call that answers the probe', () => {
    const scene = new Scene(profile);
    const relay = scene.relay();
    relay.act(start(EMERGENCY));
    scene.hear(announcement(basic('o')));
    expect([storyOf(relay), partOf(relay)]).toEqual([['callStarted', 'priorityRaised'], 'joined']);
    expect(sentBy(relay).at(-1)).toMatchObject({ callId: CALL.callId, callType: EMERGENCY });
  });

  it('starting an emergency renews an overdue one that answers the probe', () => {
    const { scene, relay } = inCall(emergency('b'), { timers: { TFG13: 1000 } });
    scene.run(60_000);
    relay.act(start(EMERGENCY));
    scene.hear(announcement(emergency('b')));
    expect(sentBy(relay).at(-1)).toMatchObject({ callType: EMERGENCY, lastUserToChangeCallType: user('dispatch') });
    expect(sentBy(relay, EMERGENCY_END)).toEqual([]);
  });

  describe.each([
    ['monitoring', () => {}],
    ['joined', (relay) => relay.act(ANSWER)],
    ['left', (relay) => relay.act(LEAVE)],
  ])('while %s', (participation, prepare) => {
    const prepared = (stamp) => {
      const { scene, relay } = inCall(stamp);
      prepare(relay);
      clearRecords(relay);
      return { scene, relay };
    };
    const joining = participation === 'joined' ? [] : ['participationChanged'];

    it('joining puts the dispatcher in the call and sends nothing', () => {
      const { relay } = prepared(emergency('b'));
      expect(relay.act(ANSWER)).toBeUndefined();
      expect([storyOf(relay), partOf(relay), relay.media.sdp, relay.sent]).toEqual([joining, 'joined', CALL.sdp, []]);
    });

    it.each([start, upgrade])('a start or an upgrade to a higher type joins and raises the call (%#)', (command) => {
      const { relay } = prepared(peril('b'));
      relay.act(command(EMERGENCY));
      expect([storyOf(relay), partOf(relay)]).toEqual([[...joining, 'priorityRaised'], 'joined']);
      expect(sentBy(relay).at(-1)).toEqual(announcement(shownBy(relay)));
      expect(shownBy(relay)).toMatchObject({ callType: EMERGENCY, changedBy: user('dispatch') });
    });

    it.each([start(BASIC), start(PERIL), upgrade(PERIL), REJECT])(
      '$type ($callType) in a peril call is refused and changes nothing',
      (command) => {
        const { relay } = prepared(peril('b'));
        const before = [relay.stateOf('group'), timersOf(relay), [], []];
        expect(relay.act(command)).toMatchObject({ code: 'wrong-state' });
        expect([relay.stateOf('group'), timersOf(relay), relay.sent, relay.reported]).toEqual(before);
      },
    );

    it('a downgrade sends its five ENDs, unless the operator has left, and changes no participation', () => {
      const { scene, relay } = prepared(emergency('b'));
      const refusal = relay.act(DOWNGRADE);
      scene.run(5000);
      const expected = participation === 'left' ? ['wrong-state', 0] : [undefined, 5];
      expect([refusal?.code, sentBy(relay, EMERGENCY_END).length, partOf(relay)]).toEqual([...expected, participation]);
    });
  });

  it('an upgrade and a downgrade go on air even in a call that is past TFG6', () => {
    const { scene, relay } = inCall(basic('o'), { timers: { TFG6: 1000 } });
    scene.run(1000);
    relay.act(upgrade(EMERGENCY));
    relay.act(DOWNGRADE);
    expect(sentBy(relay).map(({ type }) => type)).toEqual([ANNOUNCEMENT, EMERGENCY_END]);
  });

  it("a downgrade is obeyed by a radio whose clock is years ahead of the relay's", () => {
    const scene = new Scene(profile);
    const [a, relay] = [scene.handset('a'), scene.relay('dispatch', {}, -NOW_MS)];
    a.act(start(EMERGENCY));
    scene.run(1000);
    relay.act(DOWNGRADE);
    scene.run(1);
    expect(stampOf(a).callType).toBe(BASIC);
  });

  it('the dispatcher stays in a call that merges, but not in one that replaces it', () => {
    const { scene, relay } = inCall(basic('o'), { timers: { TFG6: 1000 } });
    relay.act(ANSWER);
    scene.hear(announcement(basic('p'), { ...CALL, callId: 7 }));
    expect(partOf(relay)).toBe('joined');
    scene.repeat(2, announcement(basic('p'), { ...CALL, callId: 200 }));
    expect([storyOf(relay).at(-1), partOf(relay)]).toEqual(['callStarted', 'monitoring']);
  });
});
