import { describe, expect, it } from 'vitest';
import { clearRecords, GROUP, Scene, sendTimes, sentBy, storyOf, user } from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';
import { MAX_BROADCASTS } from './state.js';

const BROADCAST = 'GROUP_CALL_BROADCAST';
const END = 'GROUP_CALL_BROADCAST_END';
const OWN_ID = 32_768;

const ids = (callId, name) => ({ callId, groupId: GROUP, originatingUserId: user(name) });
const broadcast = (callId = 7) => ({
  type: BROADCAST,
  ...ids(callId, 'b'),
  callType: 'BROADCAST_GROUP_CALL',
  sdp: 'v=0',
});
const end = (callId = 7) => ({ type: END, ...ids(callId, 'b') });

/** The state, timers and floor role of one broadcast. */
const standing = (client, callId = 7) => [
  client.stateOf('broadcast', `${callId}`).name,
  client.timersOf('broadcast', `${callId}`),
  client.mediaOf('broadcast', `${callId}`)?.role,
];
const IDLE = ['B1', {}, undefined];

describe.each(PROFILES)('a broadcast in %s', (profile) => {
  const alone = (options = {}, role = 'handset') => {
    const scene = new Scene(profile, () => 0.5);
    return { scene, a: scene[role]('a', options) };
  };
  const hearing = (options, role) => {
    const { scene, a } = alone(options, role);
    scene.hear(broadcast());
    return { scene, a };
  };
  const offered = () => hearing({ userAck: true });

  describe.each(['handset', 'relay'])('that a %s starts', (role) => {
    const started = () => {
      const { scene, a } = alone({}, role);
      a.act({ type: 'startBroadcast' });
      return { scene, a };
    };

    it('10.3.2.4.1: is sent at once, with the floor, under TFB1 and TFB2', () => {
      const { a } = started();
      const sdp = expect.stringContaining('c=IN IP4 239.255.0.1/255');
      expect(a.sent).toEqual([{ at: 0, message: { ...broadcast(), ...ids(OWN_ID, 'a'), sdp }, packetPriority: 4 }]);
      expect(standing(a, OWN_ID)).toEqual(['B2', { TFB1: 300_000, TFB2: 3000 }, 'originating']);
      expect(a.act({ type: 'startBroadcast' }).code).toBe('wrong-state');
    });

    it('10.3.2.4.9: is repeated at each TFB2', () => {
      const { scene, a } = started();
      scene.run(9000);
      expect([sendTimes(a), sentBy(a)[3]]).toEqual([[0, 3000, 6000, 9000], sentBy(a)[0]]);
    });

    it.each([
      ['10.3.2.4.7', 'originator', ({ a }) => a.act({ type: 'releaseBroadcast' })],
      ['10.3.2.4.11', 'timeLimit', ({ scene }) => scene.run(300_000)],
    ])('%s: ends by its %s with one END', (_, cause, finish) => {
      const { scene, a } = started();
      finish({ scene, a });
      scene.run(10_000);
      expect([sentBy(a, END), sentBy(a).at(-1).type]).toEqual([[{ type: END, ...ids(OWN_ID, 'a') }], END]);
      expect([standing(a, OWN_ID), storyOf(a).at(-1)]).toEqual([IDLE, `broadcastEnded:${cause}`]);
    });
  });

  it('10.3.2.4.2, 10.3.2.4.12: is joined without a word, and a repeat only restarts TFB1', () => {
    const { scene, a } = hearing();
    scene.hear(broadcast());
    expect([standing(a), a.sent]).toEqual([['B2', { TFB1: 300_000 }, 'terminating'], []]);
    expect(storyOf(a)).toEqual(['broadcastStarted', 'broadcastJoined']);
  });

  it('10.3.2.4.2: waits for a user who must acknowledge it', () => {
    const { a } = offered();
    expect([standing(a), storyOf(a).at(-1)]).toEqual([['B3', { TFB3: 30_000 }, undefined], 'broadcastOffered']);
  });

  it('10.3.2.4.3: is joined when the user accepts', () => {
    const { a } = offered();
    a.act({ type: 'acceptBroadcast' });
    expect(standing(a)).toEqual(['B2', { TFB1: 300_000 }, 'terminating']);
  });

  it.each([
    ['10.3.2.4.4', 'rejected', ({ a }) => a.act({ type: 'rejectBroadcast' })],
    ['10.3.2.4.5', 'noAnswer', ({ scene }) => scene.run(30_000)],
  ])('%s: is ignored under TFB1 after %s', (_, cause, decline) => {
    const { scene, a } = offered();
    decline({ scene, a });
    expect([standing(a), storyOf(a).at(-1)]).toEqual([['B4', { TFB1: 300_000 }, undefined], `broadcastLeft:${cause}`]);
    expect(a.act({ type: 'acceptBroadcast' }).code).toBe('wrong-state');
  });

  it('10.3.2.4.6, 10.3.2.4.10: TFB1 runs on when a listener leaves, and each repeat then restarts it', () => {
    const { scene, a } = hearing();
    scene.run(1000);
    a.act({ type: 'releaseBroadcast' });
    expect([standing(a), a.sent]).toEqual([['B4', { TFB1: 299_000 }, undefined], []]);
    scene.hear(broadcast());
    expect(standing(a)).toEqual(['B4', { TFB1: 300_000 }, undefined]);
  });

  const left = ({ scene, a } = hearing()) => a.act({ type: 'releaseBroadcast' }) ?? { scene, a };

  it.each([
    ['B2', hearing],
    ['B3', offered],
    ['B4', left],
  ])('10.3.2.4.8: in %s is ended by its own END alone', (name, inState) => {
    const { scene, a } = inState();
    scene.hear(end(8));
    expect(standing(a)[0]).toBe(name);
    scene.hear(end());
    expect([standing(a), storyOf(a).at(-1)]).toEqual([IDLE, 'broadcastEnded:originator']);
  });

  it.each([
    ['B2', hearing],
    ['B4', left],
  ])('10.3.2.4.11: in %s is forgotten at TFB1 with nothing sent', (_, inState) => {
    const { scene, a } = inState();
    scene.run(300_000);
    expect([standing(a), a.sent, storyOf(a).at(-1)]).toEqual([IDLE, [], 'broadcastEnded:timeLimit']);
  });

  it('10.3.2.4.2: is heard even if the END of the one before was lost', () => {
    const { scene, a } = hearing();
    scene.hear(broadcast(8));
    a.act({ type: 'releaseBroadcast', callId: 8 });
    expect([standing(a)[0], standing(a, 8)[0]]).toEqual(['B2', 'B4']);
  });

  it('10.3.2.4.1: takes an identifier that no other has, and is the first that the user releases', () => {
    const { scene, a } = alone();
    scene.hear(broadcast(OWN_ID));
    a.act({ type: 'startBroadcast' });
    a.act({ type: 'releaseBroadcast' });
    expect([sentBy(a).map(({ callId }) => callId), standing(a, OWN_ID)[0]]).toEqual([[OWN_ID + 1, OWN_ID + 1], 'B2']);
  });

  it('beyond the limit for a group is joined at a repeat, once there is room', () => {
    const { scene, a } = alone();
    for (let callId = 0; callId <= MAX_BROADCASTS; callId++) scene.hear(broadcast(callId));
    expect([a.station.count('broadcast'), standing(a, MAX_BROADCASTS)]).toEqual([MAX_BROADCASTS, IDLE]);
    scene.hear(end(0));
    scene.hear(broadcast(MAX_BROADCASTS));
    expect(standing(a, MAX_BROADCASTS)[0]).toBe('B2');
  });

  it.each(['acceptBroadcast', 'rejectBroadcast', 'releaseBroadcast'])('that does not exist refuses %s', (type) => {
    const { a } = alone();
    expect([a.act({ type }).code, a.station.count('broadcast')]).toEqual(['wrong-state', 0]);
  });

  describe('at a relay', () => {
    it('is joined unprompted, and shown as one broadcast for as long as it is repeated', () => {
      const { scene, a } = hearing({ userAck: true }, 'relay');
      scene.repeat(100, broadcast());
      expect([standing(a)[2], storyOf(a), a.sent]).toEqual([
        'terminating',
        ['broadcastStarted', 'broadcastJoined'],
        [],
      ]);
    });

    it('whose END is lost ends after three of the longest periods, and is joined again if it comes back', () => {
      const { scene, a } = hearing({}, 'relay');
      clearRecords(a);
      scene.run(30_000);
      expect(storyOf(a)).toEqual([]);
      scene.run(1000);
      expect([standing(a), storyOf(a)]).toEqual([IDLE, ['broadcastEnded:silence']]);
      scene.hear(broadcast());
      expect(standing(a)[0]).toBe('B2');
    });

    it('that the operator left is still followed, can be rejoined, and leaves no timer at its END', () => {
      const { scene, a } = left(hearing({}, 'relay'));
      scene.repeat(40, broadcast());
      a.act({ type: 'acceptBroadcast' });
      scene.hear(end());
      expect(storyOf(a).slice(2)).toEqual(['broadcastLeft:user', 'broadcastJoined', 'broadcastEnded:originator']);
      expect(standing(a)).toEqual(IDLE);
    });
  });
});
