import { describe, expect, it } from 'vitest';
import { A, B, C, from, inState, ME } from '../../test/support/floor-participant.js';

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
