import { describe, expect, it } from 'vitest';
import { A, B, C, from, inState, ME, PRESS } from '../../test/support/floor-participant.js';

const EMERGENCY = 0x1000;
const PERIL = 0x0800;
const NO_QUEUE = 0x8000;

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

  it.each([
    ['hasPermission', {}, 'FLOOR_DENY'],
    ['pendingGranted', {}, 'FLOOR_DENY'],
    ['hasPermission', { preemptInEmergency: true }, 'FLOOR_GRANTED'],
  ])('7.2.1.2: in %s of an emergency call, with %j, the highest priority gets %s', (name, floor, answer) => {
    const me = inState(name, { callType: 'EMERGENCY_GROUP_CALL', floor });
    expect(me.do(from(C).request(255, EMERGENCY)).types).toEqual([answer]);
  });

  it.each([
    ['the number of levels', { priorityLevels: 4 }, 'FLOOR_DENY'],
    ["its user's priority", { userPriorities: new Map([[A.userId, 5]]) }, 'FLOOR_DENY'],
    ["no other user's priority", { userPriorities: new Map([[B.userId, 5]]) }, 'FLOOR_GRANTED'],
  ])('7.2.1.2: caps a request by %s', (_, floor, answer) => {
    expect(inState('hasPermission', { floor }).do(from(A).request(200, NO_QUEUE)).types).toEqual([answer]);
  });

  it('7.2.1.2: asks with no more than its own priority allows', () => {
    const me = inState('silence', { floor: { userPriorities: new Map([[ME.userId, 3]]) } });
    expect(me.do({ type: 'press', press: PRESS }).sent).toMatchObject([{ type: 'FLOOR_REQUEST', priority: 3 }]);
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

describe('after granting the floor', () => {
  it.each([from(A).media, from(A).taken])('listens once the grantee is heard, and nobody else', (input) => {
    const me = inState('pendingGranted');
    expect([me.do(from(B).media).played, me.do(input).summary]).toEqual([false, 'noPermission T203']);
  });

  it('hears another talker once the grantee has stayed silent', () => {
    const me = inState('pendingGranted').wait(120).do(from(C).media);
    expect([me.played, me.summary]).toEqual([true, 'noPermission T203']);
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

  it("denies every request but the grantee's, which has the grant repeated", () => {
    const me = inState('pendingGranted');
    expect([me.do(from(A).request()).types, me.do(from(C).request()).types]).toEqual([
      ['FLOOR_GRANTED'],
      ['FLOOR_DENY'],
    ]);
  });

  it('grants a request that outranks the grantee instead', () => {
    const me = inState('pendingGranted').do(from(C).request(0, EMERGENCY));
    expect(me.sent).toMatchObject([{ type: 'FLOOR_GRANTED', userId: C.userId, queue: [B] }]);
  });

  it("asks for the floor on its own user's press", () => {
    expect(inState('pendingGranted').press().summary).toBe('pendingRequest ANSWER T201');
  });
});
