import { describe, expect, it } from 'vitest';
import { A, B, C, from, inState, ME, Participant, PRESS } from '../../test/support/floor-participant.js';
import { MAX_NAMES } from './names.js';

const EMERGENCY = 0x1000;
const PERIL = 0x0800;
const NO_QUEUE = 0x8000;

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

describe('while talking', () => {
  it('says who it is with its first speech and then once a second', () => {
    const me = inState('hasPermission');
    const sent = [0, 999, 1].map((ms) => me.wait(ms).do({ type: 'speaking' }).types);
    expect(sent).toEqual([['FLOOR_TAKEN'], [], ['FLOOR_TAKEN']]);
  });

  it.each([
    ['busy', 'that cannot queue', {}, NO_QUEUE],
    ['busy', 'in a group with no queue', { queueing: false }, undefined],
    ['queueFull', 'when the queue is full', { queueCapacity: 0 }, undefined],
  ])('denies as %s a request %s', (cause, _, floor, indicator) => {
    const me = inState('hasPermission', { floor }).do(from(A).request(5, indicator));
    expect(me.sent).toMatchObject([{ type: 'FLOOR_DENY', userId: A.userId, cause }]);
  });

  it('queues by priority and then by arrival, and a repeated request keeps its place', () => {
    const me = inState('hasPermission');
    const requests = [from(A).request(1), from(B).request(1), from(C).request(2), from(A).request(1)];
    expect(requests.flatMap((request) => me.do(request).sent)).toMatchObject(
      [1, 2, 1, 2].map((position) => ({ position })),
    );
  });

  it('tells a waiting user its position, and drops it from the queue on its Floor Release', () => {
    const me = inState('hasPermission').do(from(A).request());
    expect(me.do(from(A).askPosition).sent).toMatchObject([{ queuedUserId: A.userId, position: 1 }]);
    expect(me.do(from(A).release).do(from(A).askPosition).sent).toMatchObject([{ position: 254 }]);
  });

  it('releases the floor when nobody waits', () => {
    const me = inState('hasPermission').release();
    expect([me.types, me.summary]).toEqual([['FLOOR_RELEASE'], 'silence T230']);
    expect(me.told).toEqual([{ type: 'released' }, { type: 'idle' }]);
  });

  it('passes the floor to the head of the queue, with the rest of it', () => {
    const me = inState('hasPermission').do(from(A).request()).do(from(B).request()).release();
    expect(me.sent).toMatchObject([{ type: 'FLOOR_GRANTED', userId: A.userId, queue: [B] }]);
    expect(me.summary).toBe('pendingGranted T205');
  });

  it.each([
    ['a higher priority', 'BASIC_GROUP_CALL', 6, NO_QUEUE],
    ['imminent peril', 'BASIC_GROUP_CALL', 0, PERIL],
    ['an emergency', 'IMMINENT_PERIL_GROUP_CALL', 0, EMERGENCY],
  ] as const)('is pre-empted by %s, and hands its queue over', (_, callType, priority, indicator) => {
    const me = inState('hasPermission', { callType }).do(from(B).request()).do(from(A).request(priority, indicator));
    expect(me.sent).toMatchObject([{ type: 'FLOOR_GRANTED', userId: A.userId, queue: [B] }]);
    expect([me.told[0], me.summary]).toEqual([{ type: 'revoked', cause: 'preempted' }, 'pendingGranted T205']);
  });

  it('is never pre-empted by a lower call type, from the moment that the call is upgraded', () => {
    const me = inState('hasPermission');
    me.callType = 'EMERGENCY_GROUP_CALL';
    expect(me.do(from(A).request(255, PERIL)).sent).toMatchObject([{ type: 'FLOOR_DENY', indicator: 0x1400 }]);
  });

  it('warns after T206, however speech comes and goes, and stops after T207', () => {
    const me = inState('hasPermission').wait(20_000).do({ type: 'speaking' });
    expect(me.wait(7000).told).toEqual([{ type: 'warning', remainingMs: 3000 }]);
    expect([me.wait(3000).told[0], me.types]).toEqual([{ type: 'revoked', cause: 'timeLimit' }, ['FLOOR_RELEASE']]);
  });

  it('passes the floor to a waiting user at the time limit', () => {
    expect(inState('hasPermission').do(from(A).request()).wait(30_000).types).toEqual(['FLOOR_GRANTED']);
  });
});

describe('when another user talks at the same time', () => {
  const contest = (rival = A) => inState('hasPermission').do(from(rival).media);

  it('asks the other for the floor, without queueing and no more than four times a second', () => {
    const me = contest();
    expect(me.sent).toMatchObject([{ type: 'FLOOR_TAKEN' }, { type: 'FLOOR_REQUEST', indicator: NO_QUEUE }]);
    expect([249, 1].map((ms) => me.wait(ms).do(from(A).media).sent.length)).toEqual([0, 2]);
  });

  it('stops if denied, and talks on if granted, which is all that a radio without this rule does', () => {
    const me = contest().do(from(A).deny);
    expect(me.told).toMatchObject([{ type: 'revoked', cause: 'collision' }, { talker: { ssrc: A.ssrc } }]);
    expect(me.types).toEqual(['FLOOR_RELEASE']);
    expect(contest().do(from(A).granted(ME)).state.phase.name).toBe('hasPermission');
  });

  it.each([
    ['yields to a larger SSRC', B, 5, NO_QUEUE, 'FLOOR_GRANTED'],
    ['outlasts a smaller SSRC', A, 5, NO_QUEUE, 'FLOOR_DENY'],
    ['puts priority before SSRC', B, 4, NO_QUEUE, 'FLOOR_DENY'],
    ['puts call type before priority', A, 0, EMERGENCY, 'FLOOR_GRANTED'],
  ])('%s', (_, rival, priority, indicator, answer) => {
    expect(contest(rival).do(from(rival).request(priority, indicator)).types).toEqual([answer]);
  });
});

describe('while asking for the floor', () => {
  it('asks three times, and then takes the floor', () => {
    const me = inState('pendingRequest');
    expect(me.wait(119).types).toEqual(['FLOOR_REQUEST', 'FLOOR_REQUEST']);
    expect([me.wait(1).types, me.told[0]]).toEqual([['FLOOR_TAKEN'], { type: 'granted' }]);
    expect(me.summary).toBe('hasPermission T206');
  });

  it.each([
    ['speech', from(A).media],
    ['Floor Taken', from(A).taken],
    ['Floor Granted to another user', from(A).granted(B)],
    ['a request of higher priority', from(A).request(6)],
    ['an equal request with a larger SSRC', from(B).request(5)],
  ])('counts its requests afresh on %s', (_, input) => {
    expect(inState('pendingRequest').wait(100).do(input).wait(99).state.phase.name).toBe('pendingRequest');
  });

  it('does not wait for a request that ranks lower', () => {
    expect(inState('pendingRequest').wait(100).do(from(A).request(5)).wait(20).types).toEqual(['FLOOR_TAKEN']);
  });

  it('gives up on a talker that never answers, whom it plays meanwhile', () => {
    const me = inState('pendingRequest');
    for (let packets = 0; packets < 99; packets++) expect(me.wait(20).do(from(A).media).played).toBe(true);
    expect([me.wait(20).told, me.summary]).toEqual([[{ type: 'denied', cause: 'noAnswer' }], 'noPermission T203']);
  });

  it('is queued by Floor Queue Position Info', () => {
    const me = inState('pendingRequest').do(from(A).position(2));
    expect([me.told[0], me.summary]).toEqual([{ type: 'queued', position: 2 }, 'queued T203']);
  });

  it('withdraws with Floor Release', () => {
    const me = inState('pendingRequest').release();
    expect([me.types, me.told, me.summary]).toEqual([['FLOOR_RELEASE'], [{ type: 'released' }], 'silence T230']);
  });
});

describe.each(['pendingRequest', 'queued'] as const)('answers in %s', (name) => {
  it('shows the cause of a Floor Deny, and listens', () => {
    const me = inState(name).do(from(A).deny);
    expect([me.told[0], me.summary]).toEqual([{ type: 'denied', cause: 'busy' }, 'noPermission T203']);
  });

  it('talks when granted, and takes over the queue', () => {
    const me = inState(name).do(from(A).granted(ME, [C]));
    expect([me.told[0], me.summary]).toEqual([{ type: 'granted' }, 'hasPermission T206']);
    expect(me.release().sent).toMatchObject([{ type: 'FLOOR_GRANTED', userId: C.userId }]);
  });

  it('ignores an answer from anyone but the talker', () => {
    expect(inState(name).do(from(A).media).do(from(B).deny).state.phase.name).toBe(name);
  });
});

describe('after granting the floor', () => {
  it.each([from(A).media, from(A).taken])('listens once the grantee is heard, and nobody else', (input) => {
    const me = inState('pendingGranted');
    expect([me.do(from(B).media).played, me.do(input).summary]).toEqual([false, 'noPermission T203']);
  });

  it('grants four times, and falls silent if nobody else waits', () => {
    const me = inState('pendingGranted').do(from(B).release).wait(320);
    expect([me.types, me.summary]).toEqual([Array(3).fill('FLOOR_GRANTED'), 'silence T230']);
  });

  it('waits for T233 if others wait, and then grants the next', () => {
    const me = inState('pendingGranted').wait(320);
    expect(me.summary).toBe('pendingGranted T233');
    expect(me.wait(3000).sent).toMatchObject([{ type: 'FLOOR_GRANTED', userId: B.userId }]);
  });

  it('releases the floor after T233 if they have all withdrawn', () => {
    const me = inState('pendingGranted').wait(320).do(from(B).release).wait(3000);
    expect([me.types, me.summary]).toEqual([['FLOOR_RELEASE'], 'silence T230']);
  });

  it('grants the next at once if the grantee withdraws', () => {
    expect(inState('pendingGranted').do(from(A).release).sent).toMatchObject([{ userId: B.userId }]);
  });

  it("denies every request but the grantee's", () => {
    const me = inState('pendingGranted');
    expect([me.do(from(A).request()).types, me.do(from(C).request()).types]).toEqual([[], ['FLOOR_DENY']]);
  });

  it("asks for the floor on its own user's press", () => {
    expect(inState('pendingGranted').press().summary).toBe('pendingRequest ANSWER T201');
  });
});

describe('in the queue', () => {
  const offered = () =>
    inState('silence')
      .press({ confirm: true })
      .do(from(A).position(1))
      .do(from(A).granted(ME, [C]));

  it('plays the talker, and asks again T203 after its last packet', () => {
    const me = inState('queued').wait(3000).do(from(A).media);
    expect([me.played, me.wait(3999).types, me.wait(1).types]).toEqual([true, [], ['FLOOR_REQUEST']]);
  });

  it('asks again at once if the talker releases the floor', () => {
    expect(inState('queued').do(from(A).release).types).toEqual(['FLOOR_REQUEST']);
  });

  it('withdraws with Floor Release, and listens', () => {
    const me = inState('queued').release();
    expect([me.types, me.summary]).toEqual([['FLOOR_RELEASE'], 'noPermission T203']);
  });

  it('follows a grant to another user, and moves up', () => {
    const me = inState('queued').do(from(A).granted(B, [ME]));
    expect(me.told).toEqual([
      { type: 'queued', position: 1 },
      { type: 'talker', talker: B },
    ]);
  });

  it('asks for its position until it is told', () => {
    const me = inState('queued').do({ type: 'askPosition' });
    expect([me.types, me.wait(80).types]).toEqual(Array(2).fill(['FLOOR_QUEUE_POSITION_REQUEST']));
    expect([me.do(from(A).position(1)).told, me.summary]).toEqual([[{ type: 'queued', position: 1 }], 'queued T203']);
  });

  it('leaves the queue when three such questions go unanswered', () => {
    const me = inState('queued').do({ type: 'askPosition' }).wait(240);
    expect([me.sent.length, me.told[0], me.summary]).toEqual([
      2,
      { type: 'denied', cause: 'noAnswer' },
      'silence T230',
    ]);
  });

  it('offers its turn to a user who wants to confirm, and talks on a second press', () => {
    const me = offered();
    expect([me.told, me.summary]).toEqual([[{ type: 'offered' }], 'queued T203 T233']);
    expect([me.press().told[0], me.release().types]).toEqual([{ type: 'granted' }, ['FLOOR_GRANTED']]);
  });

  it('loses a turn that is not accepted within T233, and then hears any talker', () => {
    const me = offered().wait(2000).do(from(A).granted(ME)).wait(1000);
    expect([me.told[0], me.summary]).toEqual([{ type: 'denied', cause: 'notAccepted' }, 'silence T230']);
    expect(me.do(from(B).media).played).toBe(true);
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
