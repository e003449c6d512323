import { expect, test } from 'vitest';
import { startRig } from '../../test/support/dispatcher-rig.js';
import { consoleSettings } from './console-settings.js';

test('the console is told its settings', async () => {
  const tileUrl = 'https://{s}.tiles.example.org/{z}/{x}/{y}.png';
  const rig = await startRig(undefined, {}, { console: { tileUrl } });
  expect((await rig.http('/v1/console')).body).toEqual({ tileUrl, tileAttribution: '' });
});

test.each(['ftp://example.org/{z}/{x}/{y}', 'https://example.org;script-src/{z}/{x}/{y}', 'https://example.org/a.png'])(
  'the tile URL %s is refused',
  (tileUrl) => expect(consoleSettings.safeParse({ tileUrl }).success).toBe(false),
);
