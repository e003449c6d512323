/** Follows docs/tutorial.md. Its commands, the radio's replies and the console's words are all read from the page. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Locator } from 'playwright-core';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { readWav, writeWav } from '../../libs/media/wav.js';
import { ROOT, scratchFolder } from '../support/cli.js';
import { freePort } from '../support/ports.js';
import { tones } from '../support/tones.js';
import { button, card, newTab, panel, shareChromium } from './chromium.js';
import { tapSpeech, tuneOf } from './ear.js';

const PAGE = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
const PROSE = PAGE.replace(/\s+/g, ' ');
const PROMPT = 'radio> ';
const PATIENT = { timeout: 90_000 };

// The microphone plays this round and round.
const folder = mkdtempSync(join(tmpdir(), 'monp-test-'));
const microphone = join(folder, 'microphone.wav');
writeFileSync(microphone, writeWav(tones([500, 500, 1100, 1100, 700, 700])));
afterAll(() => rmSync(folder, { recursive: true }));
shareChromium(['--use-fake-device-for-media-stream', `--use-file-for-fake-audio-capture=${microphone}`]);

/** The page's code blocks in one language, in order. */
function blocks(language: string): string[] {
  return Array.from(PAGE.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)\n\`\`\``, 'gms')), ([, block]) => block);
}

/** Words that the page must have between those marks, so that the test cannot do what the page does not say. */
function marked(mark: string) {
  return (words: string) => {
    expect(PROSE).toContain(`${mark}${words}${mark}`);
    return words;
  };
}
const [control, quoted, typed] = [marked('**'), marked('"'), marked('`')];

const press = (within: Parameters<typeof button>[0], name: string) => button(within, control(name)).click();

async function see(place: Locator, ...phrases: string[]) {
  // The console isolates the direction of text from radios with invisible marks.
  const text = async () => (await place.allTextContents()).join(' ').replace(/[\u2068\u2069]/g, '');
  for (const phrase of phrases) await expect.poll(text, PATIENT).toContain(quoted(phrase));
}

/** As much of a built checkout as the commands need, so that they write nothing into the real one. */
function scratchCheckout() {
  const checkout = scratchFolder();
  for (const name of ['package.json', 'examples']) cpSync(join(ROOT, name), join(checkout, name), { recursive: true });
  symlinkSync(join(ROOT, 'dist'), join(checkout, 'dist'));
  return checkout;
}

/** The page's fixed ports may be in use on this machine. These settings replace them, and change nothing else. */
async function freePorts() {
  const [grpc, http, health, monp, audio, floor] = await Promise.all(Array.from({ length: 6 }, freePort));
  const env = {
    MONP_DISPATCHER_GRPC: `127.0.0.1:${grpc}`,
    MONP_DISPATCHER_HTTP: `127.0.0.1:${http}`,
    MONP_RELAY_DISPATCHER: `127.0.0.1:${grpc}`,
    MONP_RELAY_HTTP: `127.0.0.1:${health}`,
    MONP_RELAY_PORT: String(monp),
    MONP_RELAY_VOICE_AUDIO_PORT: String(audio),
    MONP_RELAY_VOICE_FLOOR_PORT: String(floor),
  };
  return { env, url: `http://127.0.0.1:${http}/`, radioOptions: `--port ${monp}` };
}

/** A command in a terminal of its own. npx starts it as a grandchild, so signals go to the group, as Ctrl-C does. */
function openTerminal(command: string, cwd: string, settings: NodeJS.ProcessEnv) {
  const npm = { npm_config_cache: scratchFolder(), npm_config_offline: 'true', npm_config_update_notifier: 'false' };
  const env = { PATH: process.env.PATH, HOME: cwd, ...npm, ...settings };
  const shell = spawn('sh', ['-c', `exec ${command}`], { cwd, env, detached: true });
  const closed = once(shell, 'close');
  const terminal = {
    screen: '',
    type: (line: string) => shell.stdin.write(`${line}\n`),
    async stop(signal: NodeJS.Signals) {
      try {
        process.kill(-shell.pid, signal);
      } catch {
        // It has ended already.
      }
      await closed;
    },
  };
  for (const stream of [shell.stdout, shell.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => (terminal.screen += text));
  }
  onTestFinished(async ({ task }) => {
    await terminal.stop('SIGKILL');
    if (task.result?.state === 'fail') console.error(`${command}\n${terminal.screen.slice(-4000)}`);
  });
  return terminal;
}

const withoutTimes = (text: string) => text.replace(/\d\d:\d\d:\d\d /g, '').replace(/[\d.]+ s\b/g, 'some s');

/** Types the lines of a block that have the prompt, and waits for the others to be printed after `from`. */
async function play(radio: ReturnType<typeof openTerminal>, block: string, from = radio.screen.length) {
  for (const line of block.split('\n')) {
    if (line.startsWith(PROMPT)) radio.type(line.slice(PROMPT.length));
    else await expect.poll(() => withoutTimes(radio.screen.slice(from)), PATIENT).toContain(withoutTimes(line));
  }
}

test('the tutorial leads from nothing to an alarm that is taken, answered by voice and closed', async () => {
  const [install, startDispatcher, startRelay, startRadio, ...otherCommands] = blocks('sh');
  const [raise, joins, hears, save, reply, cancel, ...otherDialogues] = blocks('text');
  expect([...otherCommands, ...otherDialogues]).toEqual([]);

  // 1. The suite's script has just run this. A second build would take the console from under the other tests.
  const { scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(scripts['test:browser']).toContain(`${install} `);
  const checkout = scratchCheckout();
  const { env, url, radioOptions } = await freePorts();

  // 2.
  const dispatcher = openTerminal(startDispatcher, checkout, env);
  const [, address] = /^http: (\S+)/m.exec(readFileSync(join(checkout, 'examples/tutorial/dispatcher.yaml'), 'utf8'));
  expect(PAGE).toContain(`<http://${address}/>`);
  await expect.poll(async () => (await fetch(`${url}readyz`)).ok, PATIENT).toBe(true);
  const page = await newTab({ permissions: ['microphone'] });
  await tapSpeech(page);
  await page.goto(url);
  const alarms = panel(page, 'Alarms');
  await see(panel(page, 'Status'), 'Live');
  await see(alarms, 'No open alarms');
  await page.getByPlaceholder(control('Your name')).fill(typed('Desk 1'));

  // 3.
  const relay = openTerminal(startRelay, checkout, env);
  await see(panel(page, 'Relays'), '1 of 1 online');
  await see(panel(page, 'Groups'), 'Fire 1');
  await expect.poll(() => relay.screen, PATIENT).toContain('The voice stream is up');

  // 4.
  const radio = openTerminal(`${startRadio} ${radioOptions}`, checkout, env);
  await play(radio, raise);

  // 5.
  const alarm = card(alarms, 'Engine 7');
  await see(alarm, 'Emergency alert', 'Engine 7', 'Not taken');
  await see(panel(page, 'Map'), 'Engine 7');
  await press(alarm, 'Take');
  await see(alarm, 'Taken by Desk 1', 'On air now');

  // 6.
  const tile = card(panel(page, 'Groups'), 'Fire 1');
  await press(tile, 'Start');
  await play(radio, joins, 0);
  const talkAndSave = async () => {
    const from = radio.screen.length;
    await button(tile, control('Talk')).hover();
    await page.mouse.down();
    try {
      await tile.getByRole('button', { name: quoted('Talk now') }).waitFor({ timeout: 10_000 });
      await sleep(3000);
    } finally {
      await page.mouse.up();
    }
    await play(radio, hears, from);
    await play(radio, save);
    const file = join(checkout, save.split(' ').at(-1));
    await expect.poll(() => tuneOf(readWav(readFileSync(file)))).toContain('500 1100 700');
  };
  await repeatUntilItWorks(talkAndSave);

  await tile.getByRole('button', { name: control('Listen'), pressed: true }).waitFor();
  await repeatUntilItWorks(async () => {
    await page.evaluate(() => window.heard.splice(0));
    await play(radio, reply);
    await expect.poll(() => page.evaluate(() => window.heard.length)).toBeGreaterThan(8000);
  });

  // 7.
  await press(alarm, 'Close…');
  await see(page.getByRole('dialog'), 'is still on air');
  await press(page, 'Cancel');
  await play(radio, cancel);
  await see(alarm, 'by Engine 7');
  await press(alarm, 'Close…');
  await page.getByLabel(control('Note for the log')).fill(typed('Crew is safe'));
  await press(page, 'Close alarm');
  await see(alarms, 'No open alarms');

  // 8.
  await press(page, 'History');
  const history = page.locator('tbody');
  await see(history, 'Alert raised', 'Alarm taken', 'Call started', 'Alert cancelled', 'Alarm closed');
  expect(await history.innerText()).toContain('Crew is safe');
  await page.close();
  for (const terminal of [radio, relay, dispatcher]) await terminal.stop('SIGINT');
}, 600_000);

/** Late speech is dropped by design, so on a busy machine either end may have to say it again. */
async function repeatUntilItWorks(attempt: () => Promise<void>, triesLeft = 5): Promise<void> {
  try {
    await attempt();
  } catch (error) {
    if (triesLeft === 1) throw error;
    await repeatUntilItWorks(attempt, triesLeft - 1);
  }
}
