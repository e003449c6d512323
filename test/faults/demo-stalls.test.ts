import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { CliProcess } from '../support/cli.js';

/** Longer than the relay waits for a silent call, and than either end waits for a silent link. */
const LONG_MS = 9000;

test.each<[string, [line: string, stallMs: number][]]>([
  ['while the END could be repeated', [['emergency, by sip:dispatch@example.org', 1500]]],
  [
    'until the relay gives up its calls and its link',
    [
      ['Ladder 3 is trapped', LONG_MS],
      ['into a basement', LONG_MS],
    ],
  ],
])('the demo plays to its end though it is stalled %s', async (_, stalls) => {
  const demo = new CliProcess(['demo']);
  const printed = (line: string) => expect.poll(() => demo.stdout, { timeout: 60_000, interval: 5 }).toContain(line);
  for (const [line, stallMs] of stalls) {
    await printed(line);
    demo.child.kill('SIGSTOP');
    await sleep(stallMs);
    demo.child.kill('SIGCONT');
  }
  await printed('The incident is over');
  expect(demo.stdout).toMatch(/emergency call of sip:engine-7.*stale priority heard.*BASIC GROUP CALL/s);
  expect(await demo.stop('SIGINT')).toBe(0);
});
