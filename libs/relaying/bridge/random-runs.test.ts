import { expect, test } from 'vitest';
import { BridgedScenes, heldBy } from '../../../test/support/bridged-scenes.js';
import { DOWNGRADE, EMERGENCY, LEAVE, PERIL, start, upgrade } from '../../../test/support/scene.js';

const SEEDS = Array.from({ length: Number(process.env.BRIDGE_SEEDS ?? 6) }, (_, seed) => seed + 1);
const ANYTHING = [start(), start(EMERGENCY), upgrade(PERIL), upgrade(EMERGENCY), upgrade(EMERGENCY), DOWNGRADE];

/** Two minutes of raising, ending and alerting over three scenes, with links that come and go. */
function turmoil(seed: number, inRange: boolean) {
  const profileOf = (bit: number) => (seed & (inRange ? 1 : bit) ? 'rel13-draft' : 'standard');
  const world = new BridgedScenes({ north: profileOf(1), south: profileOf(2), east: profileOf(4) }, seed);
  const pick = (choices) => choices[Math.floor(world.random() * choices.length)];
  const radios = world.sites.flatMap((site) => [1, 2].map((n) => site.radio(site.id + n, {}, pick([-3000, 0, 3000]))));
  if (inRange) world.overlap(world.sites[0].relay, world.sites[1].relay);
  /** The users whose own emergency nobody has been in a position to end. */
  const unended = new Set();
  for (let turn = 0; turn < 24; turn++) {
    const [radio, action] = [pick(radios), pick([...ANYTHING, { type: 'raiseAlert' }, { type: 'cancelAlert' }])];
    const held = heldBy(radio);
    if (!radio.act(action)) {
      if (action === DOWNGRADE) unended.delete(held);
      if (action.callType === EMERGENCY && action.type === 'upgradeGroupCall') unended.add(heldBy(radio));
    }
    if (world.random() < 0.4) pick(world.sites).link(world.random() < 0.4);
    world.run(500 + Math.floor(world.random() * 5000));
  }
  for (const site of world.sites) site.link(true);
  world.run(30_000);
  return { world, radios, unended };
}

test.each([
  ['apart', false],
  ['in range', true],
])('with relays %s, the scenes agree once linked, can be calmed, and then fall silent', (_, inRange) => {
  for (const seed of SEEDS) {
    const { world, radios, unended } = turmoil(seed, inRange);
    const types = () => [...new Set([...world.shown, ...radios.map(heldBy)].map((words) => words.split(' ')[0]))];
    expect(types(), `seed ${seed}`).toHaveLength(1);
    // Scenes that share the air share its stamp, and there one END ends whatever that has displaced.
    if (!inRange && unended.size > 0) expect(types(), `seed ${seed}`).toEqual(['emergency']);

    for (let ends = 0; ends < 8 && types().join() !== 'basic'; ends++) {
      radios[ends % radios.length].act(DOWNGRADE);
      world.run(5000);
    }
    world.run(20_000);
    expect(types(), `seed ${seed}`).toEqual(['basic']);

    for (const radio of radios) for (const action of [LEAVE, { type: 'cancelAlert' }]) radio.act(action);
    world.run(240_000);
    const left = world.sites.map(({ relay, scene }) => [relay.timersOf('group'), scene.alerts, scene.repeating]);
    expect(left, `seed ${seed}`).toEqual(Array(3).fill([{}, [], []]));
  }
});
