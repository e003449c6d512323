import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readWav } from '../../libs/media/wav.js';
import { CliProcess, scratchFolder } from '../support/cli.js';

// The demo takes well-known ports, which is why it is tested in the namespace.
test.each([
  ['with Redis', process.env.PATH, false],
  ['without Redis', '', true],
])(
  'the demo plays its incident %s and with no encoder, serves requests, and leaves nothing behind on Ctrl-C',
  async (_, PATH, warns) => {
    const TMPDIR = scratchFolder();
    const demo = new CliProcess(['demo'], { env: { PATH, TMPDIR, MONP_AMRWB_ENCODER: '/no/such/library' } });
    await expect.poll(() => demo.stdout, { timeout: 40_000 }).toContain('The incident is over');
    expect(demo.stdout).toMatch(/alert raised: sip:ladder-3.*stale priority heard.*PRIORITY ENDED.*BASIC GROUP CALL/s);
    expect(demo.stdout).toMatch(/call of sip:ladder-3\S+ live\n.*call of sip:engine-7\S+ live\n/);
    expect(demo.stdout).toMatch(/call of sip:ladder-3\S+ live\n.*call of sip:engine-7\S+ ended by person\n/);
    const [, address] = /^Open the control-room console: +(\S+)/.exec(demo.stdout)!;
    expect(await (await fetch(address)).text()).toContain('<title>Control room</title>');
    await expect
      .poll(async () => (await (await fetch(`${address}v1/alarms?relayId=valley`)).json()).alarms)
      .toMatchObject([{ userName: 'Team 2', position: { latitude: expect.closeTo(46.6, 1) } }]);
    expect(demo.stdout.includes('nothing is durable')).toBe(warns);

    expect(demo.stdout).toMatch(/talk: \d\.\d s, by sip:ladder-3/);
    const { recordings } = await (await fetch(`${address}v1/recordings?relayId=north-ridge`)).json();
    expect(recordings).toMatchObject([{ talkerName: 'Ladder 3' }, { talkerName: 'Engine 7' }]);
    const wav = await (await fetch(`${address}v1/recordings/${recordings[0].id}.wav`)).arrayBuffer();
    expect(readWav(Buffer.from(wav)).filter((sample) => sample > 2000).length).toBeGreaterThan(1000);

    const list = async (path: string, key: string) => (await (await fetch(`${address}v1/${path}`)).json())[key];
    expect(demo.stdout).toMatch(/from sip:engine-7\S+ \[On scene\] Ladder 3.*A tanker.*message read: sip:engine-7/s);
    const placeOfMedic = async () => (await list('radios?userId=sip:medic-4@example.org', 'radios'))[0].position;
    await expect.poll(placeOfMedic).toBeDefined();
    await expect.poll(placeOfMedic, { timeout: 30_000 }).not.toEqual(await placeOfMedic());
    await expect
      .poll(() => list('calls?relayId=valley', 'calls'), { timeout: 60_000 })
      .toContainEqual(expect.objectContaining({ groupName: 'Traffic 1', keyMissing: true }));
    const heard = async () =>
      (await list('recordings?relayId=valley', 'recordings')).map(({ talkerName }) => talkerName);
    await expect.poll(heard, { timeout: 60_000 }).toContain('Team 2');
    expect(await heard()).not.toContain('Patrol 9');

    const [, url, body] = /curl (\S+\/v1\/commands) .* -d '(.*)'/.exec(demo.stdout)!;
    expect((await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body })).status).toBe(
      200,
    );
    await expect.poll(() => demo.stdout).toContain('priority raised: emergency, by sip:dispatch@example.org');

    expect(await demo.stop('SIGINT')).toBe(0);
    expect(demo.stderr).toBe('');
    expect(readdirSync(TMPDIR)).toEqual([]);
  },
);
