import { expect, onTestFinished, test, vi } from 'vitest';
import { Burst } from '../../api/monp/gateway/v1/voice.js';
import { UploadBurstRequest } from '../../api/monp/gateway/v1/voice_uplink.js';
import { NO_DATA } from '../../media/frame.js';
import { Clock } from '../clock.js';
import { SITE_LIMITS } from '../limits.js';
import { SiteMetrics } from '../metrics.js';
import { BurstReporter } from './burst-reporter.js';
import { BurstWriter } from './burst-writer.js';
import { TalkerUpdates } from './talker-updates.js';

const metrics = new SiteMetrics('test');
const FRAME = Buffer.concat([Buffer.of(0x04), Buffer.alloc(17)]);
const range = (first: number, last: number) => Array.from({ length: last - first + 1 }, (_, index) => first + index);

function startReporter() {
  const [kept, report] = [[] as UploadBurstRequest[], vi.fn()];
  const keep = (upload: Buffer) => kept.push(UploadBurstRequest.decode(upload));
  return {
    kept,
    report,
    bursts: new BurstReporter({ send: () => false, keep, events: { report }, clock: new Clock(), metrics }),
  };
}

test('speech of over five minutes is kept as two bursts, with its pauses', () => {
  const { bursts, kept } = startReporter();
  const writer = new BurstWriter(bursts, { groupId: 'fire-1' });
  writer.add([0, 14_999, 15_000, 15_002].map((position) => ({ position, frame: FRAME })));
  writer.end();
  expect(kept.map(({ speech }) => speech[0]?.frames.length)).toEqual([15_000, 3]);
  expect(kept[1]?.speech).toEqual([{ position: 0, frames: [FRAME, NO_DATA, FRAME] }]);
});

test('a crowd of talkers fills neither the log nor the places kept for emergencies', () => {
  const { bursts, report } = startReporter();
  for (const id of range(1, 1000)) bursts.begin(Burst.create({ id: String(id), groupId: 'fire-1' }));
  expect(report).toHaveBeenCalledTimes(SITE_LIMITS.talkEventsPerCall);
  bursts.begin(Burst.create({ id: 'emergency', groupId: 'other', callType: 'CALL_TYPE_EMERGENCY' }));
  expect(bursts.liveCount).toBe(SITE_LIMITS.bursts - SITE_LIMITS.urgentBursts + 1);
});

test('changes of talker enter the picture at a bounded rate, and none is forgotten', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const show = vi.fn();
  const talkers = new TalkerUpdates(show);
  for (const number of range(1, 5000)) talkers.note(String(number % 1000));
  vi.advanceTimersByTime(999);
  expect(show).toHaveBeenCalledTimes(SITE_LIMITS.talkerChangesPerSecond);
  vi.runAllTimers();
  expect(show).toHaveBeenCalledTimes(1000);
});
