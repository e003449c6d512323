import { describe, expect, it } from 'vitest';
import { A, B, C, from, inState, ME, Participant, PRESS } from '../../test/support/floor-participant.js';
import { MAX_NAMES } from './names.js';

const EMERGENCY = 0x1000;

describe('starting floor control', () => {
  it('gives the originator the floor, and says so with Floor Granted', () => {
    const me = new Participant({ originator: true }).do({ type: 'start', press: PRESS });
    expect(me.sent).toMatchObject([{ type: 'FLOOR_GRANTED', userId: ME.userId, priority: 5, duration: 30 }]);
    expect(me.told).toEqual([{ type: 'granted' }, { type: 'talker', talker: ME }]);
    expect(me.summary).toBe('hasPermission T206');
  });

  it('has an originator that only listens release the floor at once', () => {
    const me = new Participant({ originator: true }).do({ type: 'start' });
    expect([me.types, me.told, me.summary]).toEqual([['FLOOR_GRANTED', 'FLOOR_RELEASE'], [], 'silence T230']);
  });

  it.each([
    ['joins a group call in silence', 'BASIC_GROUP_CALL', 'silence T230'],
    ['has the callee of a private call listen', 'PRIVATE_CALL', 'noPermission T203'],
    ['has the receiver of a broadcast listen', 'BROADCAST_GROUP_CALL', 'noPermission T203'],
  ] as const)('%s', (_, callType, summary) => {
    expect(new Participant({ callType }).do({ type: 'start' }).summary).toBe(summary);
  });

  it('asks for the floor for a user who joins with the button held', () => {
    expect(new Participant().do({ type: 'start', press: PRESS }).types).toEqual(['FLOOR_REQUEST']);
  });
});

describe.each(['startStop', 'silence'] as const)('with nobody talking, in %s', (name) => {
  it('asks for the floor on a press', () => {
    const me = inState(name).press();
    expect(me.sent).toEqual([{ type: 'FLOOR_REQUEST', ...ME, priority: 5, indicator: 0x8400 }]);
    expect(me.summary).toBe('pendingRequest ANSWER T201');
  });

  it.each([
    ['speech', from(A).media, { ssrc: A.ssrc }],
    ['Floor Taken', from(A).taken, A],
    ['Floor Granted to another user', from(B).granted(A), A],
  ])('listens to the talker that %s shows', (_, input, talker) => {
    const me = inState(name).do(input);
    expect([me.told, me.summary]).toEqual([[{ type: 'talker', talker }], 'noPermission T203']);
    expect(me.do(from(A).media).played).toBe(true);
  });
});

describe('in silence', () => {
  it('grants a request in a private call, and leaves one in a group call alone', () => {
    const me = inState('silence', { callType: 'PRIVATE_CALL' }).do(from(A).request());
    expect(me.sent).toMatchObject([{ type: 'FLOOR_GRANTED', ssrc: ME.ssrc, granteeSsrc: A.ssrc }]);
    expect(me.summary).toBe('pendingGranted T205');
    expect(inState('silence').do(from(A).request()).sent).toEqual([]);
  });

  it('stops floor control after T230, and still hears the next talker', () => {
    const me = inState('silence').wait(600_000);
    expect(me.summary).toBe('startStop');
    expect(me.do(from(A).media).played).toBe(true);
  });
});

describe('while another user talks', () => {
  it('asks for the floor on a press', () => {
    expect(inState('noPermission').press().types).toEqual(['FLOOR_REQUEST']);
  });

  it("falls silent on the talker's Floor Release, and not on a waiting user's", () => {
    const me = inState('noPermission').do(from(B).release);
    expect(me.summary).toBe('noPermission T203');
    expect([me.do(from(A).release).told, me.summary]).toEqual([[{ type: 'idle' }], 'silence T230']);
  });

  it('plays the talker alone, and falls silent T203 after its last packet', () => {
    const me = inState('noPermission').wait(3000);
    expect([me.do(from(A).media).played, me.do(from(B).media).played]).toEqual([true, false]);
    expect([me.wait(3999).told, me.wait(1).told, me.summary]).toEqual([[], [{ type: 'idle' }], 'silence T230']);
  });

  it("follows the talker's grant to another user, and no stranger's", () => {
    const me = inState('noPermission');
    expect(me.do(from(C).granted(B)).told).toEqual([]);
    expect(me.do(from(A).granted(B)).told).toEqual([{ type: 'talker', talker: B }]);
    expect(me.do(from(B).media).played).toBe(true);
  });

  it.each([from(A).release, from(A).granted(B)])(
    'plays the last packets that are overtaken by $message.type',
    (end) => {
      const me = inState('noPermission').do(end);
      expect([me.do(from(A).media).played, me.told, me.do(from(B).media).played]).toEqual([true, [], true]);
    },
  );

  it("hears the next talker though the last one's Floor Release was lost", () => {
    expect(inState('noPermission').wait(120).do(from(B).media).played).toBe(true);
  });

  it('names the talker as soon as a message pairs its SSRC with a user ID', () => {
    expect(inState('silence').do(from(A).media).do(from(A).taken).told).toEqual([{ type: 'talker', talker: A }]);
  });

  it('remembers only so many names', () => {
    const me = inState('silence');
    for (let ssrc = 0; ssrc < 200; ssrc++) me.do(from({ ssrc, userId: `sip:${ssrc}@x.org` }).request());
    expect(me.state.view.names).toHaveLength(MAX_NAMES);
  });

  it('lets only the originator of a broadcast talk', () => {
    const callType = 'BROADCAST_GROUP_CALL';
    const receiver = inState('noPermission', { callType }).press();
    expect([receiver.sent, receiver.told]).toEqual([[], [{ type: 'denied', cause: 'receiveOnly' }]]);
    const originator = inState('hasPermission', { callType }).do(from(A).request(255, EMERGENCY));
    expect(originator.sent).toMatchObject([{ type: 'FLOOR_DENY', cause: 'receiveOnly', indicator: 0x4000 }]);
  });
});

describe('the end of the call', () => {
  it.each([
    ['silence', undefined],
    ['noPermission', undefined],
    ['pendingGranted', undefined],
    ['hasPermission', 'revoked'],
    ['pendingRequest', 'denied'],
    ['queued', 'denied'],
  ] as const)('stops every timer in %s, and answers a press', (name, answer) => {
    const me = inState(name).do({ type: 'stop' });
    expect([me.summary, me.told.find((event) => 'cause' in event)?.type]).toEqual(['startStop', answer]);
  });
});
