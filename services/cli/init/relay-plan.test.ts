import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { readConfigFile } from '../../../libs/config/load.js';
import { ROOT, scratchFolder } from '../../../test/support/cli.js';
import { exampleDocuments } from '../../../test/support/documents.js';
import { initFolder, runInit } from '../../../test/support/secure-rig.js';
import { checkGroupKeys } from '../check-group-keys.js';
import { resolveRelay } from '../configuration.js';
import { testKeys } from '../test-keys.js';
import { planFromFolder } from './relay-plan.js';
import { relayKeysOf } from './templates.js';

const example = (name) => readFileSync(join(ROOT, 'examples/documents', name), 'utf8');
const GROUP_KEYS = `format: 1\nkeys: [{ id: '01020304', key: '${'a'.repeat(32)}', rand: '${'b'.repeat(32)}' }]`;
const GKTP = `<group xmlns="urn:oma:xml:poc:list-service"><list-service uri="sip:fire-2@example.org">
  <GKTPs xmlns="urn:3gpp:ns:mcpttGKTP:1.0"><GMK-GKTPs><GKTP id="1">01</GKTP></GMK-GKTPs></GKTPs></list-service></group>`;
const RADIO_PROFILE = { 'engine.xml': () => example('user-profile.xml').replaceAll('dispatch@', 'engine-7@') };

function plan(edits, options = {}) {
  const { keys, remarks } = planFromFolder(
    exampleDocuments(edits),
    relayKeysOf('north', '127.0.0.1:1', options),
    options,
  );
  return { keys, said: remarks.join('\n') };
}

test("a relay's folder holds its documents, and its keys in private", async () => {
  const from = exampleDocuments({ 'fire-2.keys.yaml': () => GROUP_KEYS });
  const folder = await initFolder();
  await folder.init('relay', '--from', from);
  await folder.init('relay', '--from', from);
  rmSync(from, { recursive: true });
  const { config } = resolveRelay(readConfigFile(folder.path('relays/relay-2/relay.yaml')), {});
  expect(config).toMatchObject({
    organization: 'County Fire & Rescue',
    tls: {},
    groups: [{ name: 'Fire 1' }, { name: 'Fire 2' }],
  });
  expect(statSync(config.groups[1].keyFile).mode & 0o777).toBe(0o600);
});

test('files are known by their content, and the others are skipped with a word', () => {
  const { keys, said } = plan({
    index: () =>
      example('fire-1.xml')
        .replace('fire-1@', 'ems@')
        .replace(
          '<list>',
          '<supported-services><service><group-media><gi:mcvideo-video-media/></group-media></service></supported-services>$&',
        ),
    'fire-1_copy.xml': () => example('fire-1.xml'),
    'notes.pdf': () => Buffer.from([0, 255, 0, 0]),
    'pom.xml': () => '<project/>',
  });
  expect(keys.groups).toMatchObject([{}, {}, { document: 'documents/index', service: 'mcvideo' }]);
  expect(said).toMatch(/Skipped \S+fire-1_copy.xml: it is a copy/);
  expect(said).toMatch(/Skipped \S+notes.pdf.*\nSkipped \S+pom.xml/);
  expect(said).toContain('sip:fire-2@example.org is protected and has no key');
});

test("a group server's keys go to the group that they name, and need the relay's own", () => {
  const { keys, said } = plan({ delivered: () => GKTP });
  expect(keys.groups[1].keyFile).toBe('documents/delivered.xml');
  expect(said).toContain('Name that file as privateCalls.security.keyFile');
});

test('what test-keys writes into the folder gives a relay whose group keys open', async () => {
  const [out, dir] = [exampleDocuments(), scratchFolder()];
  const [log, error] = (['log', 'error'] as const).map((name) => vi.spyOn(console, name).mockImplementation(() => {}));
  testKeys(['sip:dispatch@example.org'], { group: ['sip:fire-2@example.org'], out, period: '30d', periods: '2' });
  for (const spy of [log, error]) spy.mockRestore();
  await runInit('relay', 'north', '--from', out, '--dir', dir);
  const { config } = resolveRelay(readConfigFile(join(dir, 'relays/north/relay.yaml')), {});
  expect(checkGroupKeys(config)).toEqual([
    expect.stringMatching(/^sip:fire-2@example.org is protected by .*for.dispatch/),
  ]);
});

test("--user-id picks the relay's profile, and --group gives an address that a document lacks", () => {
  const edits = { ...RADIO_PROFILE, 'fire-2.xml': (text) => text.replace(/<gi:off-network-IP.*/, '') };
  const userId = 'sip:dispatch@example.org';
  expect(plan(edits, { userId }).said).toContain('will not serve sip:fire-2@example.org');
  expect(plan(edits, { userId, group: ['sip:fire-2@example.org=239.1.1.1', 'c=239.1.1.2'] }).keys).toMatchObject({
    documents: expect.arrayContaining(['documents/user-profile.xml']),
    groups: [{}, { document: 'documents/fire-2.xml', address: '239.1.1.1' }, { id: 'c' }],
  });
});

test.each([
  [RADIO_PROFILE, /are each a user profile, and they differ; name the relay's user with --user-id/],
  [{ 'old.xml': () => example('fire-1.xml').replace('PT2H', 'PT1H') }, /each a group document of sip:fire-1/],
  [{ 'fire-1.xml': (text) => text.slice(0, 900) }, /fire-1.xml:\d+: not valid XML/],
  [{ 'fire-1.xml': (text) => text.replace('239.255', '10.0') }, /fire-1.xml:23: .*multicast/],
  [{ 'fire-1.xml': () => '<a/>', 'fire-2.xml': () => '<a/>' }, /has no group document/],
])('a folder that gives no working relay is refused, and nothing is written (%#)', async (edits, message) => {
  const dir = scratchFolder();
  await expect(runInit('relay', '--from', exampleDocuments(edits), '--dir', dir)).rejects.toThrow(message);
  expect(readdirSync(dir)).toEqual([]);
});
