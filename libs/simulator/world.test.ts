import { describe, expect, it } from 'vitest';
import { announcement, callOf, EMERGENCY, Scene, stampOf, stampsOf, start, user } from '../../test/support/scene.js';
import { VirtualClock } from './clock.js';
import { seededRandom } from './random.js';
import { WORLD_EPOCH } from './world.js';

describe('the random source', () => {
  const draw = (seed, count) => Array.from({ length: count }, seededRandom(seed));

  it('replays for one seed and differs for the next', () => {
    expect(draw(7, 20)).toEqual(draw(7, 20));
    expect(new Set([...draw(7, 20), ...draw(8, 20)]).size).toBe(40);
  });

  it('fills each tenth of [0, 1) evenly', () => {
    const tenths = Array(10).fill(0);
    for (const value of draw(0, 100_000)) tenths[Math.floor(value * 10)]++;
    expect(tenths).toHaveLength(10);
    for (const count of tenths) expect(Math.abs(count - 10_000)).toBeLessThan(400);
  });
});

describe('the virtual clock', () => {
  it('runs tasks by time, and those due together in the order of scheduling', () => {
    const clock = new VirtualClock();
    const ran = [];
    const note = (name) => () => ran.push(`${name}@${clock.now}`);
    clock.schedule(10, note('first'));
    clock.schedule(11, note('late'));
    clock.schedule(5, () => clock.schedule(5, note('third')));
    clock.schedule(10, note('second'));
    clock.advance(10);
    expect(ran).toEqual(['first@10', 'second@10', 'third@10']);
  });

  it('never runs a cancelled task, and cancelling twice leaves the others alone', () => {
    const clock = new VirtualClock();
    const ran = [];
    const cancelled = clock.schedule(1, () => ran.push('cancelled'));
    clock.schedule(2, () => ran.push('kept'));
    clock.cancel(cancelled);
    clock.cancel(cancelled);
    clock.advance(5);
    expect([ran, clock.now]).toEqual([['kept'], 5]);
  });

  it.each([-1, Number.NaN, Number.POSITIVE_INFINITY])('refuses a delay of %d', (ms) => {
    expect(() => new VirtualClock().schedule(ms, () => {})).toThrow(RangeError);
  });
});

describe('the air', () => {
  const RAISE = { type: 'raiseAlert' };
  const hears = (listener, name) => listener.stateOf('heardAlert', user(name)).name === 'listed';
  const trio = () => {
    const scene = new Scene('standard');
    return { scene, a: scene.handset('a'), b: scene.handset('b'), c: scene.handset('c') };
  };

  it('takes 1 ms to reach everyone but the sender', () => {
    const { scene, a, b, c } = trio();
    a.act(RAISE);
    scene.run(0);
    expect(hears(b, 'a')).toBe(false);
    scene.run(1);
    expect([a, b, c].map((client) => hears(client, 'a'))).toEqual([false, true, true]);
  });

  it('carries nothing across a partition until it heals, and a client in two sets hears both', () => {
    const { scene, a, b, c } = trio();
    scene.air.partition([a, b], [b, c]);
    a.act(RAISE);
    c.act(RAISE);
    scene.run(1);
    expect([hears(b, 'a'), hears(b, 'c'), hears(c, 'a')]).toEqual([true, true, false]);
    scene.air.heal();
    scene.run(5000);
    expect(hears(c, 'a')).toBe(true);
  });

  it('drops for one listener what it delivers to another, and still counts it as sent', () => {
    const { scene, a, b, c } = trio();
    scene.air.drops = ({ to }) => to === b.address;
    a.act(RAISE);
    scene.run(1);
    expect([hears(b, 'a'), hears(c, 'a'), a.sent.length]).toEqual([false, true, 1]);
  });

  it('carries octets, so a field that the profile lacks does not arrive', () => {
    const { scene, a } = trio();
    scene.hear(announcement(stampsOf('rel13-draft').emergency('b')));
    expect(stampOf(a)).toStrictEqual(stampsOf('standard').emergency('b'));
  });
});

describe('a world', () => {
  it('gives each client a clock of its own', () => {
    const scene = new Scene('standard');
    const a = scene.handset('a', {}, -WORLD_EPOCH);
    scene.run(5000);
    a.act(start());
    scene.run(150);
    expect(callOf(a).startTime).toBe(5);
  });

  it('is replayed by its seed', () => {
    const play = (seed) => {
      const scene = new Scene('rel13-draft', seededRandom(seed));
      const clients = [scene.handset('a'), scene.handset('b'), scene.relay()];
      clients[0].act(start(EMERGENCY));
      scene.run(60_000);
      return clients.map(({ sent }) => sent);
    };
    expect(play(1)).toEqual(play(1));
    expect(play(1)).not.toEqual(play(2));
  });
});
