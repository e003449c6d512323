import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ConfigError } from '../../libs/config/user-file.js';
import { readAwb, writeAwb } from '../../libs/media/awb.js';
import { readWav, writeWav } from '../../libs/media/wav.js';
import { CliProcess, scratchFolder } from '../../test/support/cli.js';
import { freePort } from '../../test/support/ports.js';
import { codedTones, pitchesOf, tones } from '../../test/support/tones.js';
import { radio } from './radio.js';

const TWO = 'sip:radio-2@example.org';
const THREE = 'sip:radio-3@example.org';

/** A radio at 127.0.0.`host`, once it is on air. */
async function switchOn(port, host, flags = {}, isTTY = false) {
  const [stdin, stdout, stderr] = [0, 1, 2].map(() => Object.assign(new PassThrough(), { isTTY }));
  const output = { stdout: '', stderr: '' };
  stdout.on('data', (text) => (output.stdout += text));
  stderr.on('data', (text) => (output.stderr += text));
  const media = { audioPort: String(await freePort()), floorPort: String(await freePort()) };
  const exited = radio(
    { port: String(port), address: `127.0.0.${host}`, ...media, ...flags },
    { stdin, stdout, stderr },
  );
  onTestFinished(async () => {
    stdin.end();
    await exited;
  });
  await expect.poll(() => output.stdout).toContain('On air');
  const run = async (...lines) => {
    stdin.end(lines.join('\n'));
    const code = await exited;
    return { code, ...output };
  };
  return { stdin, output, exited, run };
}

/** Both radios have the patience that a busy machine needs. */
async function pair(flags = {}, calleeFlags = {}) {
  const port = await freePort();
  const patient = { timer: ['TFP1=1s', 'TFP3=1s', 'TFP4=1s', 'TFP6=1s'], ...flags };
  return [await switchOn(port, 2, patient), await switchOn(port, 3, { ...patient, ...calleeFlags })];
}

const CLEAN = { code: 0, stderr: '' };

describe('two scripted radios', () => {
  it.each([{}, { service: 'mcvideo' }])('hear an emergency that is the last line of a script: %j', async (flags) => {
    const [two, three] = await pair(flags);
    expect(await two.run('emergency')).toMatchObject(CLEAN);
    const heard = await three.run('wait call-joined', 'status', 'downgrade', 'wait priority-ended', 'leave');
    expect(heard).toMatchObject(CLEAN);
    expect(heard.stdout).toContain(`call-joined: in an EMERGENCY group call, started by ${TWO}`);
    expect(heard.stdout).toContain(`peer: ${TWO} at 127.0.0.2`);
  });

  it.each(['standard', 'rel13-draft'])('ring, answer, upgrade, downgrade and hang up in %s', async (profile) => {
    const [two, three] = await pair({ profile });
    const [caller, callee] = await Promise.all([
      two.run(`private ${THREE} 127.0.0.3 manual`, 'wait private-connected', 'upgrade roof', 'downgrade', 'hangup'),
      three.run('wait private-ringing', 'answer', 'wait private-ended'),
    ]);
    expect([caller, callee]).toMatchObject([CLEAN, CLEAN]);
    expect(
      callee.stdout
        .split('\n')
        .slice(1, -1)
        .map((line) => line.slice(9)),
    ).toEqual([
      `private-ringing: a private call with ${TWO} is ringing`,
      `private-connected: in a private call with ${TWO}`,
      `private-emergency: ${TWO} made it an EMERGENCY private call with ${TWO} (location roof)`,
      `private-emergency-ended: the emergency with ${TWO} is over: they cancelled it`,
      `private-ended: a private call with ${TWO} has ended: they hung up`,
    ]);
  });

  it('call back the sender of an alert, whose text cannot drive the terminal', async () => {
    const [two, three] = await pair({ organization: 'Fire\u001b[2J' });
    const [alerting, helping] = await Promise.all([
      two.run('alert stair #2 # a comment', 'wait alert-acknowledged', 'wait private-connected', 'cancel'),
      three.run('wait alert-heard', `private ${TWO}`, 'wait alert-cancelled'),
    ]);
    expect([alerting, helping]).toMatchObject([CLEAN, CLEAN]);
    expect(helping.stdout).toContain(`EMERGENCY ALERT from ${TWO} of Fire\\u001b[2J (location stair #2)\n`);
  });

  it('ask which call is meant, and raise an emergency in a call that was only offered', async () => {
    const [two, three] = await pair({}, { userAck: true });
    const [caller, callee] = await Promise.all([
      two.run('call', 'broadcast', 'wait priority-raised', 'leave broadcast'),
      three.run('wait broadcast-offered', 'accept', 'accept broadcast', 'emergency', 'wait broadcast-ended'),
    ]);
    expect(caller).toMatchObject(CLEAN);
    expect(callee.stderr).toBe('line 2: accept: more than one call is waiting for an answer; add call or broadcast\n');
  });

  it('say so when the other speaks the other profile', async () => {
    const [two, three] = await pair({ timer: [] }, { profile: 'rel13-draft' });
    await two.run(`private ${THREE} 127.0.0.3`);
    await expect.poll(() => three.output.stderr).toContain('127.0.0.2: it is in the standard profile; see --profile');
  });
});

describe('a script', () => {
  it.each([
    ['emergncy', 2, 'unknown command; did you mean emergency?'],
    ['call now', 2, 'expected call with nothing after it'],
    ['sleep 2', 2, 'DURATION: expected a duration with a unit'],
    ['sleep 30d', 2, 'DURATION: expected at most 7d'],
    ['wait dawn', 2, 'EVENT: expected call-offered, '],
    ['private sip:x 239.255.0.9', 2, 'IP: expected a unicast IPv4 address'],
    ['private sip:x', 1, 'the address of sip:x is not known'],
    ['cancel', 1, 'there is no alert to cancel'],
    ['hangup', 1, 'there is no private call'],
    ['leave', 1, 'no call is in progress'],
  ])('carries on past "%s" and exits with %i', async (line, code, cause) => {
    const result = await (await switchOn(await freePort(), 2)).run('# comment', line, '', 'ALERT');
    expect(result.stderr).toContain(`line 2: ${line}: ${cause}`);
    expect(result).toMatchObject({ code, stdout: expect.stringContaining('alert-raised') });
  });

  it('has one event for one wait, and stops at a wait that times out', async () => {
    const { run } = await switchOn(await freePort(), 2);
    const { code, stdout, stderr } = await run('alert', 'wait alert-raised 1ms', 'wait alert-raised 1ms', 'cancel');
    expect([code, stderr]).toEqual([1, 'line 3: wait alert-raised 1ms: no alert-raised within 1ms\n']);
    expect(stdout).not.toContain('alert-cancelled');
  });

  it('ends the process at quit, though its input stays open', async () => {
    const process = new CliProcess(['radio', '--port', String(await freePort())]);
    process.child.stdin.write('alert\nquit\n');
    expect(await process.exited).toBe(0);
  });
});

describe('a terminal', () => {
  it('has a prompt and completion, forgives mistakes, and quits on Ctrl-C in a pause', async () => {
    const { stdin, output, exited } = await switchOn(await freePort(), 2, {}, true);
    stdin.write('nonsense\r');
    for (const key of 'broa\t') stdin.write(key);
    await expect.poll(() => output.stdout).toMatch(/radio> .*broadcast/);
    stdin.write('\rsleep 1h\r');
    await expect.poll(() => output.stdout).toContain('you are broadcasting');
    stdin.write('\u0003');
    expect(await exited).toBe(0);
  });
});

describe('the options', () => {
  it.each([
    [{ id: 'two words' }, '--id: expected an MCPTT ID'],
    [{ address: 'nowhere0' }, '--address: nowhere0 is not an address'],
    [{ groupAddress: '127.0.0.9' }, '--group-address: expected a multicast address'],
    [{ profile: 'rel13-draft', service: 'mcvideo' }, '--service: expected mcptt'],
    [{ timer: ['TFP2=5m'] }, '--timer TFP2: expected 1ms to 1m'],
    [{ peer: ['sip:x'] }, '--peer: expected ID=IP'],
  ])('are refused by name: %j', async (flags, cause) => {
    const error = await radio(flags).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ConfigError);
    expect(error.message).toContain(cause);
  });

  it('are refused if another radio has the address', async () => {
    const port = await freePort();
    await switchOn(port, 2);
    await expect(radio({ port: String(port) })).rejects.toThrow(`127.0.0.2 port ${port} is in use`);
  });
});

describe('speech', () => {
  function fileWith(name, bytes) {
    const file = join(scratchFolder(), name);
    writeFileSync(file, bytes);
    return file;
  }

  it('goes from a WAV file through a group call into a recording, whose name owes nothing to the talker', async () => {
    const record = join(scratchFolder(), 'heard');
    const [two, three] = await pair({ id: 'sip:../../x@example.org' }, { id: THREE, record });
    const file = fileWith('my message.wav', writeWav(tones([400, 1200, 700])));
    expect(await two.run('call', `talk ${file}`, 'wait floor-granted', 'wait floor-released')).toMatchObject(CLEAN);
    const heard = await three.run('wait floor-taken', 'wait speech-saved');
    expect(heard).toMatchObject({
      ...CLEAN,
      stdout: expect.stringMatching(/speech-heard: .* from sip:\.\.\/\.\.\/x@/),
    });
    const names = readdirSync(record);
    expect(names).toEqual([expect.stringMatching(/^[\dT.]+Z-[\da-f]{8}\.wav$/)]);
    expect(pitchesOf(readWav(readFileSync(join(record, names[0]))))).toEqual([400, 1200, 700]);
  });

  it.each(['standard', 'rel13-draft'])('crosses a private call in %s frame for frame', async (profile) => {
    const frames = await codedTones([500]);
    const file = fileWith('message.awb', writeAwb(frames));
    const [two, three] = await pair({ profile });
    const results = await Promise.all([
      two.run(`private ${THREE} 127.0.0.3`, 'wait private-connected', `talk ${file}`, 'hangup'),
      three.run('wait speech-heard', `save ${file}.awb`, 'wait private-ended'),
    ]);
    expect(results).toMatchObject([CLEAN, CLEAN]);
    expect(readAwb(readFileSync(`${file}.awb`))).toEqual(frames);
  });

  it("is refused in another user's broadcast", async () => {
    const [two, three] = await pair();
    await two.run('broadcast');
    const file = fileWith('message.awb', writeAwb(await codedTones([500])));
    const result = await three.run('wait broadcast-joined', `talk ${file}`);
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('you can only listen to this call') });
  });

  it('says what is wrong with a file, and what is missing without the encoder', async () => {
    vi.stubEnv('MONP_AMRWB_ENCODER', '/no/such/library');
    onTestFinished(() => vi.unstubAllEnvs());
    const wav = fileWith('message.wav', writeWav(tones([400])));
    const { run } = await switchOn(await freePort(), 2);
    const lines = [`talk ${wav}`, 'call', `talk ${wav}`, `talk ${wav}x`, `talk ${fileWith('a.txt', 'words')}`];
    const { code, stderr } = await run(...lines, `save ${wav}`, 'save heard.mp3');
    const causes = [/no call/, /needs the library vo-amrwbenc/, /no such file/, /WAV/, /no speech/, /\.wav or \.awb/];
    expect(stderr.trim().split('\n')).toEqual(causes.map((cause) => expect.stringMatching(cause)));
    expect(code).toBe(2);
  });
});

it('two radios exchange texts, a status, a position and an alert in MCData', async () => {
  const [a, b] = await pair();
  const heard = b.run('wait alert-heard', `text-to ${TWO} Coming`, 'wait message-read', 'wait alert-cancelled');
  const lines = ['text Need  water', 'wait message-read', 'send-status 9', 'position 46.5583, -7.8355', 'data-alert'];
  const said = await a.run(...lines, 'wait alert-acknowledged', 'wait message-heard', 'cancel', 'position 91,0');
  expect(said).toMatchObject({ code: 2, stderr: expect.stringContaining('expected degrees north and east') });
  expect(said.stdout).toContain(`${THREE} to you: Coming`);
  expect(await heard).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Need water.*status 9.*at 46.5583\d,-7.8355/s),
  });
});
