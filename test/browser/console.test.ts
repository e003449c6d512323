import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { formatHostPort } from '../../libs/config/values.js';
import { newGroupKey } from '../../libs/mikey/group-key.js';
import { keyFileOf, keysOf } from '../support/call-keys.js';
import { groupKeyFileOf } from '../support/group-keys.js';
import { freePort } from '../support/ports.js';
import { ENGINE_7, emergencyAnnouncement, FIRE_1, rawRadio } from '../support/raw-radio.js';
import { anAlert, change, ScriptedRelay } from '../support/scripted-relay.js';
import { button, card, listenTo, newTab, panel, seriousAxeFindings, shareChromium, textOf } from './chromium.js';
import { locationOf, startControlRoom } from './control-room.js';
import { crowd } from './crowd.js';

shareChromium();

const CONTROL_ROOM = {
  userId: 'sip:dispatch@example.org',
  address: '127.0.0.1',
  profile: 'standard',
  service: 'mcptt',
};
const NETWORK_ERRORS = /Failed to load resource|WebSocket connection/;

/** Playwright's own calls count as a user's gesture, so this looks at the page without any. */
async function untouchedText(page) {
  const session = await page.context().newCDPSession(page);
  return async () => (await session.send('Runtime.evaluate', { expression: 'document.body.innerText' })).result.value;
}

describe('alarms', () => {
  test('an odd alert says what was odd, and a displaced emergency does not read as ended', async () => {
    const room = await startControlRoom();
    await room.relay();
    const page = await room.open();
    const radio = await rawRadio(FIRE_1, room.port);
    await radio.alert('sip:ladder-3@example.org', { groupId: 'sip:<b>fire-l</b>@example.org' });
    await textOf(card(panel(page, 'Alarms'), 'Ladder 3')).toMatch(/<b>fire-l<\/b>.*Not answered on air: .*group/s);

    const brief = { refreshInterval: 100 };
    await radio.send(emergencyAnnouncement(FIRE_1, brief));
    await radio.send(
      emergencyAnnouncement(FIRE_1, {
        ...brief,
        lastUserToChangeCallType: 'sip:b@example.org',
        lastCallTypeChangeTime: 1005,
      }),
    );
    await expect
      .poll(() => card(panel(page, 'Alarms'), ENGINE_7).innerText(), { timeout: 60_000 })
      .toMatch(/Displaced at .*, not ended/);
  });

  test('an alert that two relays hear is one alarm, which sounds until taken and stays until closed', async () => {
    const room = await startControlRoom();
    await room.relay('north');
    await room.relay('south', { address: '127.0.0.10' });
    const radio = await room.radio();
    const page = await newTab();
    const ear = await listenTo(page);
    const text = await untouchedText(page);
    await page.goto(room.url);
    await expect.poll(text).toContain('The browser has blocked sound');
    await page.getByRole('button', { name: 'Turn it on' }).click();
    await expect.poll(text).not.toContain('blocked sound');
    await page.getByLabel('Your name').fill('Desk 1');
    await expect.poll(ear.playing).toBe(0);

    radio.act({ type: 'raiseAlert', locationHex: locationOf('geo:46.5583,7.8355') });
    const alarm = card(panel(page, 'Alarms'), 'Ladder 3');
    await textOf(alarm).toMatch(/Not taken.*sip:ladder-3@example.org.*Fire 1 · north, south.*46.55830, 7.83550/s);
    expect(await page.title()).toBe('(1) ALARM · Control room');
    expect(await page.locator('link[rel=icon]').getAttribute('href')).toContain('alarm');
    await expect.poll(ear.pitch).toBe(880);
    await textOf(panel(page, 'Map')).toMatch(/Ladder 3/);
    await textOf(panel(page, 'Map')).toMatch(/46\.5\d+°/);

    await button(alarm, 'Take').click();
    await textOf(alarm).toContain('Taken by Desk 1');
    await expect.poll(ear.playing).toBe(0);
    expect(await page.title()).toBe('Control room');

    await button(alarm, 'Close…').click();
    await textOf(page.getByRole('dialog')).toContain('is still on air');
    await button(page, 'Cancel').click();
    radio.act({ type: 'cancelAlert' });
    await textOf(alarm).toMatch(/Ended at .* by Ladder 3/);
    await button(alarm, 'Close…').click();
    await page.getByLabel('Note for the log').fill('Crew is out');
    await button(page, 'Close alarm').click();
    await textOf(panel(page, 'Alarms')).toContain('No open alarms');

    await button(page, 'History').click();
    await page.getByLabel('Type').selectOption('alarmClosed');
    await textOf(page.locator('tbody')).toMatch(/^[^\n]*\s*Alarm closed emergency alert, by Desk 1, “Crew is out”/);
    expect(await page.locator('tbody tr').count()).toBe(1);
    const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'Export CSV').click()]);
    expect(download.suggestedFilename()).toMatch(/^events-\d{8}T\d{6}Z\.csv$/);
    expect(readFileSync(await download.path(), 'utf8')).toContain('Crew is out');
    await button(page.locator('tbody'), 'Timeline').click();
    await textOf(page.locator('tbody')).toMatch(/Alarm closed.*Alert cancelled.*Alarm taken.*Alert raised/s);
  });

  test('operators share an alarm, lost contact needs taking again, and a viewer only watches', async () => {
    const room = await startControlRoom({ tokens: { 'desk-1': 'operator', 'desk-2': 'operator', wall: 'viewer' } });
    await room.relay('north', { timers: { TFE1: '2s', TFE2: '1s' } });
    const radio = await room.radio({ timers: { TFE2: 200 } });
    const pages = await Promise.all(['desk-1', 'desk-2', 'wall'].map((name) => room.open(name)));
    const [first, second, wall] = pages.map((page) => card(panel(page, 'Alarms'), 'Ladder 3'));

    radio.act({ type: 'raiseAlert' });
    await button(first, 'Take').click();
    await textOf(second).toContain('Taken by desk-1');
    await textOf(wall).toContain('Taken by desk-1');
    expect(await pages[2].locator('main .actions button').count()).toBe(0);
    await textOf(pages[2].locator('.voice button')).toMatch(/^\s*Listen$/);
    await textOf(pages[2].getByRole('banner')).toContain('wall (read only)');

    radio.inRange = false;
    await textOf(first).toMatch(/Needs taking again.*Contact lost/s);
    expect(await pages[0].title()).toContain('(1) ALARM');
    await button(second, 'Take').click();
    await textOf(first).toContain('Taken by desk-2');

    room.grant({ 'desk-2': 'operator', wall: 'operator' });
    await textOf(pages[0].getByRole('alert')).toContain('You were signed out');
    expect(await pages[0].evaluate(() => sessionStorage.length)).toBe(0);
    await button(wall, 'Take over').waitFor();
    await pages[0].getByLabel('Access token').fill(room.secrets['desk-1']);
    await button(pages[0], 'Sign in').click();
    await textOf(pages[0].getByRole('alert')).toBe('The dispatcher does not accept that token.');
    expect(await seriousAxeFindings(pages[0])).toEqual([]);
  });

  test("markup in a radio's ID, organisation and location is shown as text", async () => {
    const room = await startControlRoom();
    await room.relay();
    const [userId, organization] = ['sip:<img/src=x/onerror=alert(1)>@x', '<script>alert(2)</script>\u202Eflipped'];
    const placed = await room.radio({ userId, organization });
    const other = await room.radio({ userId: 'sip:other@x', address: '127.0.0.4' });
    const page = await room.open();
    placed.act({ type: 'raiseAlert', locationHex: locationOf('46.5,7.8') });
    placed.act({ type: 'startGroupCall', callType: 'BASIC_GROUP_CALL' });
    other.act({ type: 'raiseAlert', locationHex: locationOf('<img src=x>') });

    for (const name of ['Alarms', 'Groups', 'Map', 'Activity']) await textOf(panel(page, name)).toContain(userId);
    await textOf(panel(page, 'Alarms')).toContain('<script>alert(2)</script>\uFFFDflipped');
    await textOf(panel(page, 'Alarms')).toContain('Location as sent: <img src=x>');
    expect(await page.locator('body img, body script').count()).toBe(0);
    for (const name of ['Radios', 'History']) {
      await button(page.getByRole('navigation'), name).click();
      await textOf(panel(page, name)).toContain(userId);
      expect(await page.locator('body img, body script').count()).toBe(0);
    }
    await expect.poll(() => page.title()).toBe('(3) ALARMS · Control room');
  });
});

describe('calls', () => {
  test('a group call is started, raised, ended as it was seen, and left; a refusal is explained in place', async () => {
    const room = await startControlRoom();
    const relay = await room.relay();
    const radio = await room.radio();
    const page = await room.open(undefined, { expectedErrors: /status of (409|503)/ });
    const tile = card(panel(page, 'Groups'), 'Fire 1');
    const dialog = page.getByRole('dialog');

    await button(tile, 'Start').dblclick();
    await textOf(tile).toMatch(/In call.*Started by Control room.*north \(joined\)/s);
    await button(tile, 'Raise…').click();
    await button(dialog, 'Imminent peril').click();
    await textOf(tile).toMatch(/Imminent peril.*Raised by Control room/s);

    await button(tile, 'End…').click();
    await textOf(dialog).toContain('End the imminent peril on Fire 1?');
    radio.act({ type: 'upgradeGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
    await textOf(page.locator('.tile')).toMatch(/Emergency.*Raised by Ladder 3/s);
    await button(dialog, 'End imminent peril').click();
    await textOf(dialog).toContain('Refused: the call now has another priority');
    await page.keyboard.press('Escape');
    await button(tile, 'End…').click();
    await textOf(dialog).toMatch(/End the emergency on Fire 1\?\s+Ladder 3 raised it/);
    await button(dialog, 'End emergency').click();
    await textOf(card(panel(page, 'Alarms'), 'Emergency call')).toMatch(/Not taken.*Ended at/s);

    await button(tile, 'Broadcast').click();
    await button(tile, 'End broadcast').click();
    await button(tile, 'Leave').click();
    await button(tile, 'Join').waitFor();
    await button(tile, 'Timeline').click();
    await textOf(page.locator('tbody')).toMatch(/control room left.*Priority ended.*Priority raised.*Call started/s);
    await button(page, 'Overview').click();

    await relay.close();
    await textOf(panel(page, 'Status')).toContain('Relay north is offline');
    await textOf(tile).toContain('Last known');
    const place = await button(tile, 'Join').boundingBox();
    await button(tile, 'Join').click();
    await textOf(tile.getByRole('alert')).toMatch(/^Refused: .*offline/);
    expect(await button(tile, 'Join').boundingBox()).toEqual(place);
  });

  test('a protected private call is marked, and a clear one is not', async () => {
    const room = await startControlRoom();
    const security = { policy: 'accept', keyFile: keyFileOf(keysOf(CONTROL_ROOM.userId)) };
    const [page, clear, keyed] = await Promise.all([
      room.open(),
      room.radio(),
      room.radio({ userId: ENGINE_7, address: '127.0.0.4', security: { keyFile: keyFileOf(keysOf(ENGINE_7)) } }),
      room.relay('north', { privateCalls: { security } }),
    ]);
    const call = { type: 'startPrivateCall', peer: CONTROL_ROOM, commencement: 'MANUAL', callType: 'PRIVATE_CALL' };
    clear.act(call);
    keyed.act({ ...call, keyOffer: await keyed.keyring.offer(CONTROL_ROOM.userId, false) });
    await textOf(card(panel(page, 'Private calls'), 'engine-7')).toMatch(/Ringing.*Protected to the relay/s);
    await textOf(card(panel(page, 'Private calls'), 'Ladder 3')).toMatch(/^(?!.*Protected)Ringing/s);
  });

  test.each([
    ['Encrypted, no key', 'the radio'],
    ['Speech not played', 'the relay'],
  ])('the group and its emergency read "%s" if only %s has a key', async (words, keyed) => {
    const room = await startControlRoom();
    const keyFile = groupKeyFileOf(newGroupKey());
    const [page, radio] = await Promise.all([
      room.open(),
      room.radio(keyed === 'the radio' ? { groupKeyFile: keyFile } : {}),
      room.relay('north', keyed === 'the relay' ? { groups: [{ ...FIRE_1, name: 'Fire 1', keyFile }] } : {}),
    ]);
    radio.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
    await textOf(card(panel(page, 'Groups'), 'Fire 1')).toContain('Emergency');
    await radio.talk(Array(25).fill(Buffer.concat([Buffer.of(0x04), Buffer.alloc(17)])));
    await textOf(card(panel(page, 'Groups'), 'Fire 1')).toContain(words);
    await textOf(card(panel(page, 'Alarms'), 'Ladder 3')).toContain(words);
  });

  test('a keyboard alone answers, raises and hangs up a private call, takes an alarm and calls a radio', async () => {
    const room = await startControlRoom();
    await room.relay();
    const radio = await room.radio();
    const page = await room.open();
    const call = card(panel(page, 'Private calls'), 'Ladder 3');
    const radioState = () => radio.station.stateOf('private', '', CONTROL_ROOM.userId).name;
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };

    radio.act({ type: 'startPrivateCall', peer: CONTROL_ROOM, commencement: 'MANUAL', callType: 'PRIVATE_CALL' });
    await textOf(call).toContain('Ringing');
    expect(await page.title()).toBe('Ringing · Control room');
    await press('Alt+p', 'Enter');
    await textOf(call).toContain('Connected');
    expect(radioState()).toBe('P4');

    await press('Enter', 'Tab', 'Enter');
    await textOf(call).toMatch(/^Emergency/);
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    await press('Tab', 'Enter');
    await textOf(page.getByRole('dialog')).toContain('End the emergency call with Ladder 3?');
    await press('Tab', 'Enter');
    await expect.poll(radioState).not.toBe('P4');
    await page.getByRole('dialog').waitFor({ state: 'detached' });

    await press('Alt+r');
    await page.keyboard.type('ladder');
    await textOf(page.locator('tbody')).toMatch(/Ladder 3.*just now.*north/s);
    await press('Tab', 'Tab', 'Tab', 'Tab', 'Enter', 'Tab', 'Tab', 'Tab', 'Enter');
    await textOf(call).toMatch(/Connected.*Outgoing/s);

    radio.act({ type: 'raiseAlert' });
    await textOf(panel(page, 'Alarms')).toContain('Emergency alert');
    await press('Alt+a', 'Enter');
    await textOf(card(panel(page, 'Alarms'), 'Emergency alert')).toContain('Taken by Console');
  });
});

describe('a lost dispatcher', () => {
  /** The relay links to a second replica, so the log grows while the console's own is away. */
  async function cutOff(config = {}) {
    const room = await startControlRoom({ config, limits: { jobIntervalMs: 100 } });
    const other = await room.replica({ grpc: '127.0.0.1:0', http: '127.0.0.1:0' });
    await room.relay('north', { dispatcher: formatHostPort(other.grpcAddress) });
    const radio = await room.radio();
    const page = await room.open(undefined, { expectedErrors: NETWORK_ERRORS });
    await textOf(panel(page, 'Relays')).toContain('1 of 1 online');
    await room.dispatcher.close();
    await textOf(panel(page, 'Status')).toContain('OUT OF DATE');
    const get = async (path) => (await fetch(`http://${formatHostPort(other.httpAddress)}/${path}`)).json();
    return { room, radio, page, get };
  }

  test('is unmistakable, and its return brings every event without a reload', async () => {
    const { room, radio, page, get } = await cutOff();
    expect(await page.title()).toBe('OUT OF DATE · Control room');
    await textOf(panel(page, 'Groups')).toContain('Fire 1');
    expect(await seriousAxeFindings(page)).toEqual([]);
    radio.act({ type: 'raiseAlert' });
    radio.act({ type: 'cancelAlert' });
    await expect.poll(async () => (await get('v1/events?kinds=alertCancelled')).events).toHaveLength(1);

    await room.replica();
    await textOf(panel(page, 'Status')).toMatch(/^Live/);
    await textOf(panel(page, 'Activity').getByText(/^Alert/)).toBe('Alert cancelled\nAlert raised');
    await textOf(panel(page, 'Alarms')).toMatch(/Not taken.*Ladder 3.*Ended/s);
  });

  test('that no longer has the events missed says so, and still shows the alarm', async () => {
    const { room, radio, page, get } = await cutOff({ retention: { events: 1 } });
    for (const type of ['raiseAlert', 'cancelAlert', 'raiseAlert', 'cancelAlert']) radio.act({ type });
    radio.act({ type: 'startGroupCall', callType: 'BASIC_GROUP_CALL' });
    await expect.poll(async () => (await get('v1/events')).events[0]).toHaveProperty('callStarted');

    await room.replica();
    await textOf(panel(page, 'Activity')).toContain('Some events left the log');
    await textOf(panel(page, 'Alarms')).toContain('Ladder 3');
  });

  test('is also one whose Redis is down', async () => {
    const room = await startControlRoom({ limits: { jobIntervalMs: 100 } });
    const page = await room.open(undefined, { expectedErrors: NETWORK_ERRORS });
    await room.redis.stop();
    await textOf(panel(page, 'Status')).toMatch(/OUT OF DATE.*Redis/);
    await room.redis.start();
    await textOf(panel(page, 'Status')).toMatch(/^Live/);
  });

  test('is not one whose Redis is full: the page says that it is incomplete, and shows what is known', async () => {
    const room = await startControlRoom({ limits: { jobIntervalMs: 100, stallMs: 300, warningMs: 1000 } });
    await room.relay();
    (await room.radio()).act({ type: 'raiseAlert' });
    const page = await room.open(undefined, { expectedErrors: NETWORK_ERRORS });
    await textOf(panel(page, 'Alarms')).toContain('Ladder 3');
    const redis = new Redis(room.redis.url);
    onTestFinished(() => redis.disconnect());

    await redis.config('SET', 'maxmemory', '1');
    await textOf(panel(page, 'Status')).toMatch(/^INCOMPLETE.*maxmemory/);
    await page.reload();
    await textOf(panel(page, 'Status')).toMatch(/^INCOMPLETE/);
    await textOf(panel(page, 'Alarms')).toContain('Ladder 3');
    expect(await page.title()).toBe('(1) ALARM · INCOMPLETE · Control room');
    expect(await seriousAxeFindings(page)).toEqual([]);

    await redis.config('SET', 'maxmemory', '0');
    await textOf(panel(page, 'Status')).toMatch(/^Live/);
  });

  test('is noticed when its stream only falls silent, and a wrong clock does not show', async () => {
    const room = await startControlRoom({ limits: { checkpointMs: 3_600_000 } });
    await room.relay();
    const page = await newTab({ expectedErrors: NETWORK_ERRORS });
    await page.clock.install({ time: Date.now() + 5 * 3_600_000 });
    await page.goto(room.url);
    await textOf(panel(page, 'Relays')).toMatch(/Linked for 0:\d\d/);

    await page.clock.pauseAt((await page.evaluate(() => Date.now())) + 10_000);
    await textOf(panel(page, 'Status')).toContain('OUT OF DATE');
    await page.clock.resume();
    await textOf(panel(page, 'Status')).toMatch(/^Live/);
  });
});

test('a busy console moves nothing under the pointer, and then brings a new alarm to the top', async () => {
  const room = await startControlRoom();
  const relay = await crowd(room.dispatcher.grpcAddress);
  const page = await room.open();
  const alarms = panel(page, 'Alarms');
  await textOf(alarms.locator('header')).toMatch(/52 open\s+52 not taken/);
  expect(await page.locator('.tile').count()).toBe(200);

  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 1000);
  const top = alarms.getByRole('article').first();
  const aimedAt = await top.getAttribute('aria-label');
  await button(top, 'Take').hover();
  await relay.picture([change(anAlert({ id: 'late', userId: 'sip:ladder-3@example.org', raisedAt: new Date() }), 1)]);
  await textOf(alarms.locator('header')).toContain('53 not taken');
  await page.mouse.down();
  await page.mouse.up();
  await textOf(top).toContain('Taken by');
  expect(await top.getAttribute('aria-label')).toBe(aimedAt);
  await page.clock.runFor(3000);
  await textOf(top).toContain('Ladder 3');
  await page.clock.resume();

  // A taken alarm goes to the end with the focus, and the view stays with the untaken ones.
  await button(alarms.getByRole('article').nth(1), 'Take').click();
  await page.mouse.move(700, 20);
  await expect.poll(() => alarms.locator('article:nth-last-child(-n+2) :focus').count()).toBe(1);
  await page.evaluate(() => new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn))));
  expect(await alarms.locator('.body').evaluate((body) => body.scrollTop)).toBe(0);
});

test('no view has a serious axe-core finding, in light or in dark', async () => {
  const room = await startControlRoom();
  await room.relay();
  const [ladder, engine] = [await room.radio(), await room.radio({ userId: 'sip:engine-7@x', address: '127.0.0.4' })];
  const page = await room.open();
  const check = async (what) => {
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme });
      expect(await seriousAxeFindings(page), `${what}, ${colorScheme}`).toEqual([]);
    }
  };
  engine.act({ type: 'startGroupCall', callType: 'IMMINENT_PERIL_GROUP_CALL' });
  engine.act({ type: 'startPrivateCall', peer: CONTROL_ROOM, commencement: 'MANUAL', callType: 'PRIVATE_CALL' });
  ladder.act({ type: 'raiseAlert', locationHex: locationOf('46.5,7.8') });
  await textOf(panel(page, 'Alarms')).toContain('2 not taken');
  await check('Overview');

  await button(card(panel(page, 'Alarms'), 'Ladder 3'), 'Take').click();
  for (const view of ['History', 'Radios']) {
    await button(page.getByRole('navigation'), view).click();
    await page.locator('tbody tr').first().waitFor();
    await check(view);
  }
  await button(page.locator('tbody'), 'Call…').first().click();
  await check('a question');
});

test('the policy allows images from the tile host only if one is configured, and nothing inline', async () => {
  const port = await freePort();
  const asked = [];
  const tiles = createServer(({ url }, response) => {
    asked.push(url);
    response.setHeader('content-type', 'image/svg+xml').end('<svg xmlns="http://www.w3.org/2000/svg"/>');
  });
  await once(tiles.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void tiles.close().closeAllConnections());
  const settings = { tileUrl: `http://127.0.0.1:${port}/{z}/{x}/{y}.svg`, tileAttribution: '<b>Tiles</b>' };
  const [plain, tiled] = [await startControlRoom(), await startControlRoom({ config: { console: settings } })];
  const policy = async ({ url }) => (await fetch(url)).headers.get('content-security-policy');

  expect(await policy(plain)).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self';.* img-src 'self';/);
  expect(await policy(tiled)).toContain(`img-src 'self' data: http://127.0.0.1:${port};`);
  expect((await fetch(`${plain.url}assets/..%2Findex.html`)).status).toBe(404);
  await textOf(panel(await tiled.open(), 'Map')).toContain('<b>Tiles</b>');
  await expect.poll(() => asked).toContain('/2/1/1.svg');
});

test('a relay whose clock is wrong is warned of', async () => {
  const room = await startControlRoom({ limits: { silenceMs: 60_000 } });
  const relay = new ScriptedRelay(room.dispatcher.grpcAddress);
  onTestFinished(() => relay.close());
  await relay.hello();
  relay.heartbeat({ health: { onAir: true, degraded: false, backlog: 0, clockOffsetSeconds: -600 } });
  const page = await room.open();
  await textOf(panel(page, 'Status')).toContain('Relay north is on a wrong clock');
  await textOf(panel(page, 'Relays')).toContain('its clock is 10 min behind');
});
