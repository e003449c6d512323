import { expect, test } from 'vitest';
import { button, card, listenTo, newTab, panel, seriousAxeFindings, shareChromium, textOf } from './chromium.js';
import { startControlRoom } from './control-room.js';

shareChromium();

const statuses = [
  { id: 1, name: 'On scene' },
  { id: 9, name: 'Mayday' },
];
const TEXT = '<b>Water</b> on';

test('a radio moves, sends a status and a text, and the control room replies and sees the receipts', async () => {
  const room = await startControlRoom();
  await room.relay('north', { statuses, alarmStatuses: [9] });
  const radio = await room.radio();
  const [heard, reports] = [[], []];
  radio.on('message', (message) => heard.push(message));
  radio.on('report', ({ disposition }) => reports.push(disposition));
  const page = await newTab({ expectedErrors: /status of 400/ });
  const ear = await listenTo(page);
  await page.goto(room.url);
  await page.getByLabel('Your name').pressSequentially('Desk 1');

  radio.sendMessage({ position: { latitude: 46.55, longitude: 7.85 } });
  const label = panel(page, 'Map').getByText('Ladder 3');
  await label.waitFor();
  const { x } = await label.boundingBox();
  radio.sendMessage({ position: { latitude: 46.55, longitude: 7.852 } });
  await expect.poll(async () => (await label.boundingBox()).x).toBeGreaterThan(x + 20);

  radio.sendMessage({ status: 1 });
  await expect.poll(() => page.evaluate(() => window.ear !== undefined)).toBe(true);
  await expect.poll(ear.playing).toBe(0);
  radio.sendMessage({ text: `${TEXT}\u202E`, dispositionRequest: 'DELIVERY_AND_READ' });
  await button(page, 'Radios').click();
  await textOf(page.locator('tbody')).toMatch(/Ladder 3.*On scene/s);

  await button(page, 'Messages 2 unread').click();
  await page.getByRole('button', { name: 'Fire 1' }).click();
  const thread = page.getByRole('log');
  await textOf(thread).toMatch(/Unread.*Status: On scene.*Unread.*<b>Water<\/b> on\uFFFD/s);
  await expect.poll(() => reports).toEqual(['DELIVERED']);

  const box = page.getByLabel('Message', { exact: true });
  await box.fill('x'.repeat(3000));
  await box.press('Enter');
  await textOf(page.getByRole('alert')).toMatch(/Refused: .*\d+/);
  await box.fill('Withdraw');
  await box.press('Enter');
  await textOf(card(thread, 'Withdraw')).toMatch(/Desk 1.*Delivered to Ladder 3/s);
  await expect.poll(() => reports).toEqual(['DELIVERED', 'READ']);
  radio.shortData.onRead(heard[0]);
  await textOf(card(thread, 'Withdraw')).toContain('Read by Ladder 3');
  expect(await box.inputValue()).toBe('');
  expect(await seriousAxeFindings(page)).toEqual([]);

  await page.reload();
  await button(page, 'Radios').click();
  await button(page.locator('tbody'), 'Messages').click();
  await button(page, 'Stand by').click();
  await textOf(thread).toMatch(/^Desk 1.*Stand by.*Delivered to Ladder 3$/s);
  expect(heard[1]).toMatchObject({ recipientId: 'sip:ladder-3@example.org' });
  await page.getByRole('button', { name: 'Fire 1' }).click();
  await textOf(thread).toMatch(/Water.*Read by Desk 1.*Withdraw.*Read by Ladder 3/s);

  radio.sendMessage({ status: 9 });
  const alarm = card(panel(page, 'Alarms'), 'Ladder 3');
  await textOf(alarm).toMatch(/Status: Mayday.*Not taken.*46\.5\d+, 7\.85\d+.*Sent at/s);
  await expect.poll(() => page.title()).toContain('ALARM');

  for (const type of ['raiseAlert', 'cancelAlert']) radio.act({ type });
  await button(page, 'Overview').click();
  await panel(page, 'Map')
    .getByTitle(/Ended: .?Ladder 3/)
    .waitFor();
  await textOf(panel(page, 'Map')).toMatch(/^(?!.*Ended).*Ladder 3/s);
  // This fails if the ended alert's pin covers it.
  await panel(page, 'Map')
    .getByTitle(/Mayday|status/i)
    .hover();

  await button(page.getByRole('navigation', { name: 'Views' }), 'History').click();
  await page.getByLabel('Message text').fill('water');
  await page.keyboard.press('Enter');
  await expect.poll(() => page.locator('tbody tr').count()).toBe(1);
  await textOf(page.locator('tbody')).toContain(TEXT);
});
