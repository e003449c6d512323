import { describe, expect, it } from 'vitest';
import { RELEASE, RELEASE_ACK, scripted } from '../../../test/support/private-scene.js';
import { sendTimes } from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';

describe.each(
  PROFILES.flatMap((profile) => [
    [profile, 'asCaller'],
    [profile, 'asCallee'],
  ]),
)('a private call in %s, %s', (profile, as) => {
  const connected = (options) => scripted(profile, options)[as]();
  const releasing = (options) => {
    const a = connected(options);
    a.does('release');
    return a;
  };
  const outcome = (a) => [a.name, a.timers, a.media, a.story];
  const ended = (cause) => ['P1', { TFP7: 1000 }, undefined, [`CallEnded:${cause}`]];

  it('11.2.2.4.5.1: hanging up sends RELEASE under TFP3 alone, and keeps the media until the end', () => {
    const a = releasing();
    expect([a.name, a.types, a.timers, a.media]).toEqual(['P3', [RELEASE], { TFP3: 40 }, expect.any(Object)]);
  });

  it.each([
    [1, [0]],
    [3, [0, 40, 80]],
  ])('11.2.2.4.5.2, 11.2.2.4.5.3: ends after CFP3 = %d unanswered sends', (CFP3, times) => {
    const a = releasing({ counters: { CFP3 } });
    const start = a.scene.clock.now;
    a.run(40 * CFP3);
    expect([sendTimes(a.client).map((at) => at - start), outcome(a)]).toEqual([times, ended('released')]);
  });

  it("11.2.2.4.5.4: the peer's RELEASE is acknowledged and ends the call", () => {
    const a = connected().hears(RELEASE);
    expect([a.types, outcome(a)]).toEqual([[RELEASE_ACK], ended('peerReleased')]);
  });

  it('11.2.2.4.5.4, 11.2.2.4.5.5: a RELEASE or RELEASE ACK of another call ends nothing', () => {
    expect(connected().hears(RELEASE, { callId: 1 }).name).toBe('P4/Q1');
    expect(releasing().hears(RELEASE_ACK, { callId: 1 }).name).toBe('P3');
  });

  it('11.2.2.4.5.5: RELEASE ACK ends the call', () => {
    expect(outcome(releasing().hears(RELEASE_ACK))).toEqual(ended('released'));
  });

  it('11.2.2.4.5.5: a RELEASE that crosses the own one is acknowledged and ends the call', () => {
    const a = releasing().hears(RELEASE);
    expect([a.types, outcome(a)]).toEqual([[RELEASE, RELEASE_ACK], ended('released')]);
  });

  it('11.2.2.4.5.6: ends at TFP5 with nothing sent', () => {
    const a = connected({ timers: { TFP5: 20_000 } });
    expect(a.run(19_999).name).toBe('P4/Q1');
    expect([a.run(1).sent, outcome(a)]).toEqual([[], ended('timeLimit')]);
  });

  it('11.2.2.4.5.7: is forgotten after TFP7', () => {
    const a = connected().hears(RELEASE).run(1000);
    expect([a.name, a.timers, a.client.station.count('private')]).toEqual(['P0', {}, 0]);
  });
});
