import { PassThrough } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ConfigError } from '../../libs/config/load.js';
import { CliProcess } from '../../test/support/cli.js';
import { freePort } from '../../test/support/ports.js';
import { radio } from './radio.js';

const TWO = 'sip:radio-2@example.org';
const THREE = 'sip:radio-3@example.org';

/** A radio at 127.0.0.`host`, once it is on air. */
async function switchOn(port, host, flags = {}, isTTY = false) {
  const [stdin, stdout, stderr] = [0, 1, 2].map(() => Object.assign(new PassThrough(), { isTTY }));
  const output = { stdout: '', stderr: '' };
  stdout.on('data', (text) => (output.stdout += text));
  stderr.on('data', (text) => (output.stderr += text));
  const exited = radio({ port: String(port), address: `127.0.0.${host}`, ...flags }, { stdin, stdout, stderr });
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
