import { describe, expect, test } from 'vitest';
import { BridgedScenes, heldBy } from '../../../test/support/bridged-scenes.js';
import {
  ANNOUNCEMENT,
  ANSWER,
  BASIC,
  clearRecords,
  DOWNGRADE,
  EMERGENCY,
  EMERGENCY_END,
  eventsOf,
  LEAVE,
  PERIL,
  partOf,
  sentBy,
  start,
  storyOf,
  upgrade,
  user,
} from '../../../test/support/scene.js';

const MINUTE = 60_000;

describe.each([
  ['standard', 'rel13-draft'],
  ['rel13-draft', 'standard'],
])('north in %s and south in %s', (northProfile, southProfile) => {
  function scenes() {
    const world = new BridgedScenes({ north: northProfile, south: southProfile, east: 'standard' });
    const [north, south, east] = world.sites;
    return { world, north, south, east, a: north.radio('a'), b: south.radio('b'), c: east.radio('c') };
  }

  /** `a` and `b` each raise a priority while south is cut off, and then the link returns. */
  function twoPriorities(southType = EMERGENCY) {
    const all = scenes();
    const { world, south, a, b } = all;
    world.act(a, start());
    south.link(false);
    world.act(a, upgrade(EMERGENCY));
    world.act(b, upgrade(southType));
    south.link(true);
    world.run(1000);
    return all;
  }

  test("an emergency call starts at the other scenes in its user's name, and is never passed on", () => {
    const { world, south, a, b } = scenes();
    world.act(a, start(EMERGENCY));
    expect(world.shown).toEqual(['emergency a', 'emergency a from north', 'emergency a from north']);
    expect(heldBy(b)).toBe('emergency a');
    expect(sentBy(south.relay, ANNOUNCEMENT).map(({ callType }) => callType)).toEqual([EMERGENCY]);
    expect(partOf(south.relay)).toBe('monitoring');
    world.run(MINUTE);
    expect(south.scene).toMatchObject({ caller: '', priorities: [] });
  });

  test.each(['a', 'b', 'control room'])('an end by %s crosses to every scene, in that name', (who) => {
    const { world, north, south, a, b, c } = scenes();
    world.act(a, start(EMERGENCY));
    world.act({ a, b }[who] ?? south.relay, DOWNGRADE);
    expect([...world.shown, ...[a, b, c].map(heldBy)]).toEqual(Array(6).fill('basic'));
    const ending = eventsOf(north.relay).find(({ type }) => type === 'priorityEnded');
    expect(ending).toMatchObject({ cause: 'person', stamp: { changedBy: user(who.length > 1 ? 'dispatch' : who) } });
    world.act(a, upgrade(EMERGENCY));
    world.run(MINUTE);
    expect([a, b, c].map(heldBy)).toEqual(Array(3).fill('emergency a'));
  });

  test('a separate emergency outlives the other, and no scene leaves emergency between them', () => {
    const { world, north, south, east, a, b, c } = twoPriorities();
    expect(world.shown).toEqual(['emergency a', 'emergency b', 'emergency a from north']);
    world.act(a, DOWNGRADE);
    world.run(MINUTE);
    expect(world.shown).toEqual(['emergency b from south', 'emergency b', 'emergency b from south']);
    expect([a, b, c].map(heldBy)).toEqual(Array(3).fill('emergency b'));
    expect([north, south, east].flatMap(({ relay }) => sentBy(relay, EMERGENCY_END))).toEqual([]);
    world.act(b, DOWNGRADE);
    expect(world.shown).toEqual(Array(3).fill('basic'));
  });

  test('a peril that a mirrored emergency hides comes back when that has been ended', () => {
    const { world, a, b } = twoPriorities(PERIL);
    expect(heldBy(b)).toBe('emergency a');
    world.act(a, DOWNGRADE);
    expect(world.shown).toEqual(['peril b from south', 'peril b', 'peril b from south']);
    world.act(b, DOWNGRADE);
    expect(world.shown).toEqual(Array(3).fill('basic'));
  });

  test.each([
    ['a', 'd'],
    ['d', 'a'],
  ])('an emergency call that merges into a mirror stays its own: %s ends, and %s is left', (first, left) => {
    const { world, south, a, b } = scenes();
    const d = south.radio('d');
    world.inRange(d, false);
    world.act(a, start(EMERGENCY));
    world.run(2000);
    world.act(d, start(EMERGENCY));
    world.air.drops = ({ to }) => to === d.address;
    world.inRange(d, true);
    world.run(15_000);
    world.air.drops = () => false;
    world.run(15_000);
    expect(heldBy(d)).toBe('emergency a');
    world.act({ a, d }[first], DOWNGRADE);
    world.run(20_000);
    expect([a, b, d].map(heldBy)).toEqual(Array(3).fill(`emergency ${left}`));
  });

  test('neither a cut link nor silence at the origin ends a mirror, and an end crosses after the cut', () => {
    const { world, north, south, east, a, b } = scenes();
    world.act(a, start(EMERGENCY));
    south.link(false);
    world.inRange(a, false);
    world.run(MINUTE);
    expect(world.shown).toEqual(['none', 'emergency a from north', 'emergency a from north']);
    world.inRange(a, true);
    world.run(15_000);
    world.act(a, DOWNGRADE);
    expect([heldBy(b), east.shown]).toEqual(['emergency a', 'basic']);
    north.link(false);
    south.link(true);
    world.run(1000);
    expect(heldBy(b)).toBe('basic');
  });

  test('an end at a scene that was cut off crosses back later, and spares a newer emergency', () => {
    const { world, south, a, b } = scenes();
    world.act(a, start(EMERGENCY));
    south.link(false);
    world.act(b, DOWNGRADE);
    world.act(a, DOWNGRADE);
    world.act(a, upgrade(EMERGENCY));
    south.link(true);
    world.run(20_000);
    expect(world.shown).toEqual(['emergency a', 'emergency a from north', 'emergency a from north']);
  });

  test('ending an emergency also ends the mirror of the peril that it grew from', () => {
    const { world, south, a } = scenes();
    world.act(a, start(PERIL));
    south.link(false);
    world.act(a, upgrade(EMERGENCY));
    world.act(a, DOWNGRADE);
    south.link(true);
    world.run(1000);
    expect(world.shown).toEqual(Array(3).fill('basic'));
  });

  test('a priority that times out is not ended on air by any relay, and is not revived', () => {
    const { world, a } = scenes();
    world.act(a, start(EMERGENCY));
    world.run(21 * MINUTE);
    expect(world.shown).toEqual(Array(3).fill('basic'));
    expect(world.sites.flatMap(({ relay }) => sentBy(relay, EMERGENCY_END))).toEqual([]);
    expect(world.sites.flatMap(({ scene }) => scene.ended)).toEqual([]);
  });

  test('a mirrored call lasts while its origin does, and keeps neither itself nor that alive', () => {
    const { world, south, a, b, c } = scenes();
    world.inRange(b, false);
    world.act(a, start());
    world.run(5 * MINUTE);
    expect(storyOf(south.relay)).toEqual(['callStarted']);
    world.act(a, LEAVE);
    world.run(2 * MINUTE);
    expect([...world.shown, heldBy(c)]).toEqual(['none', 'none', 'basic', 'basic']);
  });

  test('calls that two scenes each have of their own end once the radios have left both', () => {
    const { world, a, b, c } = scenes();
    b.act(start(EMERGENCY));
    world.act(a, start(EMERGENCY));
    for (const radio of [a, b, c]) world.act(radio, LEAVE);
    world.run(3 * MINUTE);
    expect(world.shown).toEqual(Array(3).fill('none'));
  });

  test('talking in a mirrored call, or joining it from the control room, starts it at the other scenes', () => {
    const { world, north, south, a } = scenes();
    world.act(a, start());
    world.inRange(a, false);
    world.run(MINUTE);
    world.act(south.relay, ANSWER);
    expect(north.shown).toBe('basic');
    world.act(south.relay, LEAVE);
    world.run(MINUTE);
    expect(north.shown).toBe('none');
    world.act(south.relay, { type: 'mirrorCall', spoke: true });
    expect(north.shown).toBe('basic');
  });

  test('a relay that has been off air asks for the emergency that it missed, before a mirror can displace it', () => {
    const { world, south, a, b } = scenes();
    world.act(a, start());
    south.link(false);
    world.inRange(south.relay, false);
    world.act(b, upgrade(EMERGENCY));
    world.act(a, upgrade(EMERGENCY));
    world.inRange(south.relay, true);
    world.act(south.relay, { type: 'mirrorCall', resumed: true });
    south.link(true);
    world.run(1000);
    expect(south.shown).toBe('emergency b');
  });

  test('a relay that the control room took out of the call still mirrors an emergency', () => {
    const { world, south, a, b } = scenes();
    world.act(a, start(BASIC));
    world.act(south.relay, LEAVE);
    world.act(a, upgrade(EMERGENCY));
    expect(heldBy(b)).toBe('emergency a');
  });
});

describe.each(['standard', 'rel13-draft'])('relays in range, in %s', (profile) => {
  test.each(['only the relays', 'everybody'])('no echo or ghost arises with %s in range', (reach) => {
    const world = new BridgedScenes({ north: profile, south: profile, east: profile });
    const [north, south, east] = world.sites;
    const [a, b, c] = [north.radio('a'), south.radio('b'), east.radio('c')];
    world.overlap(north.relay, south.relay, ...(reach === 'everybody' ? [a, b] : []));
    for (const [raiser, ender, action] of [
      [a, a, start(EMERGENCY)],
      [c, c, upgrade(EMERGENCY)],
      [c, b, upgrade(EMERGENCY)],
    ]) {
      world.act(raiser, action);
      world.run(MINUTE);
      expect([a, b, c].map(heldBy)).toEqual(Array(3).fill(heldBy(raiser)));
      expect(new Set(world.sites.flatMap(({ scene }) => scene.priorities.map(({ id }) => id))).size).toBe(1);
      world.act(ender, DOWNGRADE);
      clearRecords(north.relay, south.relay, east.relay);
      world.run(MINUTE);
      expect([...world.shown, ...[a, b, c].map(heldBy)]).toEqual(Array(6).fill('basic'));
      expect(world.sites.flatMap(({ relay }) => storyOf(relay))).not.toContain('priorityRaised');
    }
    for (const radio of [a, b, c]) radio.act(LEAVE);
    world.run(4 * MINUTE);
    expect(world.shown).toEqual(Array(3).fill('none'));
  });
});
