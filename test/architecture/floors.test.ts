import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';

// biome-ignore format: a table
const FLOORS = {
  general:   ['logging', 'timing', 'config', 'credentials', 'redis', 'capture'],
  api:       ['api'],
  standards: ['monp', 'mcdata', 'floor', 'calls', 'media', 'mikey', 'location'],
  gateway:   ['relaying', 'provisioning', 'keying', 'air', 'speech', 'simulator', 'uplink', 'site', 'client'],
  services:  ['radio', 'relay', 'dispatcher', 'console'],
  top:       ['cli', 'exports'],
};
/** Each folder may import those before it. */
const ORDER = Object.values(FLOORS).flat();
const PURE = ['monp', 'mcdata', 'floor', 'calls', 'relaying', 'simulator'];

const sources = ['libs', 'services', 'exports']
  .flatMap((top) => readdirSync(join(ROOT, top), { recursive: true }).map((file) => join(top, file)))
  .filter((file) => /(?<!\.test)\.tsx?$/.test(file));

const folderOf = (file: string) => file.split('/')[/^(libs|services)\//.test(file) ? 1 : 0];

const imports = sources.flatMap((file) =>
  [...readFileSync(join(ROOT, file), 'utf8').matchAll(/(?:\bfrom |^import |\bimport\()'([^']+)'/gm)].map(
    ([, name]) => ({
      file,
      name,
      from: folderOf(file),
      to: name.startsWith('.') ? folderOf(join(dirname(file), name)) : undefined,
    }),
  ),
);

const breaking = (isWrong) =>
  imports.filter((each) => each.from !== each.to && isWrong(each)).map(({ file, name }) => `${file} imports ${name}`);

test('every folder has a floor, and imports only the folders before it', () => {
  expect([...new Set(sources.map(folderOf))].sort()).toEqual(ORDER.toSorted());
  expect(breaking(({ from, to }) => to && !ORDER.slice(0, ORDER.indexOf(from)).includes(to))).toEqual([]);
});

test('the standards import only each other', () => {
  const { standards } = FLOORS;
  expect(breaking(({ from, to }) => to && standards.includes(from) && !standards.includes(to))).toEqual([]);
});

test('the pure libraries import nothing that has I/O or a clock', () => {
  const isPure = ({ file, from }) => PURE.includes(from) && file !== 'libs/simulator/scenario-file.ts';
  const harmless = [...PURE, 'node:buffer', 'sdp-transform'];
  expect(breaking((each) => isPure(each) && !harmless.includes(each.to ?? each.name))).toEqual([]);
});

test("a site's library knows nothing of MONP", () => {
  const known = [...FLOORS.general, 'api', 'media', 'uplink'];
  expect(breaking(({ from, to }) => to && ['site', 'uplink', 'media'].includes(from) && !known.includes(to))).toEqual(
    [],
  );
});

test('no service imports another, and the console imports nothing of Node', () => {
  const { services } = FLOORS;
  expect(breaking(({ from, to }) => services.includes(from) && services.includes(to))).toEqual([]);
  expect(breaking(({ from, name }) => from === 'console' && name.startsWith('node:'))).toEqual([]);
});
