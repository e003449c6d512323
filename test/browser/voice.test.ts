import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { decodeFrames } from '../../libs/media/decoder.js';
import { readWav, writeWav } from '../../libs/media/wav.js';
import { codedTones, pitchesOf, tones } from '../support/tones.js';
import { button, card, panel, seriousAxeFindings, shareChromium, textOf } from './chromium.js';
import { startControlRoom } from './control-room.js';
import { tapSpeech, tuneOf } from './ear.js';

const FROM_RADIO = [400, 400, 1600, 1600, 800, 800];
const CONTROL_ROOM = {
  userId: 'sip:dispatch@example.org',
  address: '127.0.0.1',
  profile: 'standard',
  service: 'mcptt',
};

// The microphone plays this round and round.
const folder = mkdtempSync(join(tmpdir(), 'monp-test-'));
const microphone = join(folder, 'microphone.wav');
writeFileSync(microphone, writeWav(tones([500, 500, 1100, 1100, 700, 700])));
afterAll(() => rmSync(folder, { recursive: true }));
shareChromium(['--use-fake-device-for-media-stream', `--use-file-for-fake-audio-capture=${microphone}`]);

/** A radio that keeps what it hears. */
async function radioOf(room) {
  const radio = await room.radio();
  const bursts = [];
  let frames = 0;
  radio.on('burstHeard', (_, heard) => bursts.push(heard));
  radio.media.on('opened', (session) => session.on('frames', (_, placed) => (frames += placed.length)));
  /** Waits for that many more seconds of speech. */
  const hears = (seconds: number) => expect.poll(() => frames).toBeGreaterThan(frames + 50 * seconds);
  const lastTune = async () => {
    await expect.poll(() => bursts).toHaveLength(1);
    return tuneOf(await decodeFrames(bursts.pop()));
  };
  return { radio, hears, lastTune };
}

/** Late speech is dropped by design, so on a busy machine the radio may have to say it again. */
function playUntilHeard(ear, play: () => Promise<unknown>) {
  return expect.poll(() => play().then(ear.tune), { timeout: 60_000 }).toContain('400 1600 800');
}

test('speech crosses both ways and is recorded, a press is answered in words, and no floor stays held', async () => {
  const room = await startControlRoom({ tokens: { desk: 'operator' } });
  await room.relay();
  const { radio, hears, lastTune } = await radioOf(room);
  const page = await room.open('desk', { permissions: ['microphone'] });
  const ear = await tapSpeech(page);
  const tile = card(panel(page, 'Groups'), 'Fire 1');
  const status = page.getByRole('status');
  await button(tile, 'Listen').click();
  await page.reload();
  await tile.getByRole('button', { name: 'Listen', pressed: true }).waitFor();

  radio.act({ type: 'startGroupCall', callType: 'BASIC_GROUP_CALL' });
  await tile.getByText('In call').click();
  await textOf(status).toBe('Hold Space to talk to Fire 1');
  await playUntilHeard(ear, async () => radio.talk(await codedTones(FROM_RADIO)));

  // The radio holds the floor, so the desk waits its turn.
  radio.talkSession.press();
  radio.talkSession.send(await codedTones(Array(100).fill(0)));
  await textOf(tile).toContain('Talking: Ladder 3');
  await page.keyboard.down('Space');
  await textOf(status).toMatch(/^Queued for Fire 1, number 1\./);
  radio.talkSession.cancel();
  await textOf(status).toBe('Talk now to Fire 1');
  await hears(2.4);
  await page.keyboard.up('Space');
  expect(await lastTune()).toContain('500 1100 700');

  // What is said on a press that is over before its grant still goes out.
  await Promise.all([hears(0), page.keyboard.press('Space')]);
  await lastTune();

  await page.getByLabel('Find a group or site').press('Space');
  expect(await page.getByLabel('Find a group or site').inputValue()).toBe(' ');
  await button(page, 'History').click();
  await textOf(page.locator('tbody')).toContain('Call started');
  await textOf(page.locator('tbody')).not.toContain('Talk');
  await button(page.locator('tbody'), 'Timeline').first().click();
  await textOf(page.locator('tbody')).toMatch(/Talk [\d.]+ s, by desk.*Talk 1\.2 s\s+Ladder 3.*Call started/s);
  await ear.tune().then(ear.forget);
  await button(page, 'Play').last().click();
  await expect.poll(ear.tune).toContain('400 1600 800');
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'Download WAV').last().click()]);
  expect(download.suggestedFilename()).toMatch(/^talk-\d{8}T\d{6}Z\.wav$/);
  expect(pitchesOf(readWav(readFileSync(await download.path())))).toEqual(FROM_RADIO);
  await button(page, 'Overview').click();

  // A radio in an emergency takes the floor from the desk.
  await tile.locator('.talk').hover();
  await page.mouse.down();
  await textOf(tile.locator('.talk')).toBe('Talk now');
  expect(await seriousAxeFindings(page)).toEqual([]);
  await radio.talk(await codedTones([400]), { priority: 255 });
  await textOf(status).toBe('Cut off from Fire 1. Somebody with a higher priority is talking.');
  await page.mouse.up();

  for (const leave of [() => page.evaluate(() => window.dispatchEvent(new Event('blur'))), () => page.close()]) {
    await page.keyboard.up('Space');
    await page.keyboard.down('Space');
    await hears(0.1);
    expect(radio.talkSession.talker).toBeDefined();
    await leave();
    await expect.poll(() => radio.talkSession.talker, { timeout: 4000 }).toBeUndefined();
  }
});

test('an answered call is heard and talked in, a refusal says why, and the desk outlives its dispatcher', async () => {
  const room = await startControlRoom();
  await room.relay();
  const { radio, hears, lastTune } = await radioOf(room);
  const page = await room.open(undefined, { expectedErrors: /Failed to load resource|WebSocket connection/ });
  const ear = await tapSpeech(page);
  await page.reload();
  const [tile, call] = [card(panel(page, 'Groups'), 'Fire 1'), card(panel(page, 'Private calls'), 'Ladder 3')];
  const status = page.getByRole('status');
  const press = async (words) => {
    await page.keyboard.up('Space');
    await page.keyboard.down('Space');
    await textOf(status).toMatch(words);
  };

  await textOf(panel(page, 'Relays')).toContain('1 of 1 online');
  await button(tile, 'Alert…').click();
  await button(page, 'Raise alert').click();
  const alarm = card(panel(page, 'Alarms'), 'Control room');
  await button(alarm, 'Withdraw…').click();
  await button(page, 'Withdraw alert').click();
  await textOf(alarm).toMatch(/Ended at/);

  radio.act({ type: 'startBroadcast' });
  await tile.getByText('Started by').click();
  await press(/The microphone is blocked\. Allow it/);
  await page.context().grantPermissions(['microphone']);
  await press('Not heard by Fire 1. Only the one who started a broadcast talks in it.');
  radio.act({ type: 'releaseBroadcast' });
  await button(tile, 'Broadcast').click();
  await button(tile, 'End broadcast').waitFor();
  await press('Talk now to Fire 1');
  await hears(0.1);
  await button(tile, 'End broadcast').click();
  await lastTune();

  radio.act({ type: 'startPrivateCall', peer: CONTROL_ROOM, commencement: 'MANUAL', callType: 'PRIVATE_CALL' });
  await button(call, 'Answer').click();
  await call.getByRole('button', { name: 'Listen', pressed: true }).waitFor();
  await textOf(call).toContain('Connected');
  await playUntilHeard(ear, async () => radio.talk(await codedTones(FROM_RADIO)));
  await press('Talk now to Ladder 3');
  await hears(2.4);

  await room.dispatcher.close();
  await textOf(status).toMatch(/^Cut off from Ladder 3\./);
  expect(await lastTune()).toContain('500 1100 700');
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('MONP_AMRWB_ENCODER', '/no/such/library');
  await room.replica();
  await expect
    .poll(() =>
      page.keyboard
        .up('Space')
        .then(() => page.keyboard.down('Space'))
        .then(() => status.innerText()),
    )
    .toMatch(/Listening only\. .*vo-amrwbenc/);
});
