import { afterEach, describe, expect, it, vi } from 'vitest';
import { RelayDetector } from '../../../libs/relaying/bridge/relay-detector.js';
import { groupWatch } from '../../../libs/relaying/watch/group-watch.js';
import { Emergencies } from '../../../libs/site/emergencies/emergencies.js';
import { EmergencyQueue } from '../../../libs/site/emergencies/queue.js';
import { ended } from '../../../libs/site/emergencies/record.js';
import { ControlRoom } from './control-room.js';
import { AlarmTrial, alarmReportOf } from './trial.js';

const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1);

it('keeps every promise of the alarm list in random trials', () => {
  const trials = seeds(300).map((seed) => new AlarmTrial(seed));
  const failed = seeds(300).filter((seed) => trials[seed - 1].run() !== undefined);
  expect(failed.map(alarmReportOf)).toEqual([]);

  const settings = trials.map(({ profile, isBridged, areRelaysInRange }) =>
    [profile, isBridged, areRelaysInRange].join(),
  );
  const heard = trials.flatMap(({ truth }) => truth.emergencies).filter(({ hearings }) => hearings.size > 0);
  expect(new Set(settings).size).toBe(8);
  expect(new Set(heard.map(({ kind }) => kind)).size).toBe(4);
  expect(heard.filter(({ hearings }) => hearings.size > 1).length).toBeGreaterThan(100);
});

describe('the checks', () => {
  afterEach(() => vi.restoreAllMocks());

  function around(owner, name, replacement) {
    const original = owner[name];
    vi.spyOn(owner, name).mockImplementation(function (...args) {
      return replacement.call(this, original.bind(this), ...args);
    });
  }

  function endWhatIsDisplaced() {
    around(Emergencies.prototype, 'release', function (release, id, outcome, lifetimeMs) {
      return outcome === 'displaced' ? this.end(id, ended('')) : release(id, outcome, lifetimeMs);
    });
  }

  function takeEverythingForOld() {
    around(ControlRoom.prototype, 'take', (take, relayId, records, uptimeMs) =>
      take(relayId, records, uptimeMs + 3600_000),
    );
  }

  function neverDoubtAPriority() {
    around(groupWatch, 'step', (step, before, ...rest) =>
      step(before.notes ? { ...before, notes: { ...before.notes, disputed: false } } : before, ...rest),
    );
  }

  function trustEveryAddress() {
    around(RelayDetector.prototype, 'isRelay', (_, _message, source, elsewhere) =>
      elsewhere.some(({ addresses }) => addresses.includes(source)),
    );
  }

  function sendNothingTwice() {
    around(EmergencyQueue.prototype, 'resume', () => {});
  }

  // biome-ignore format: a table
  it.each([
    ['a second emergency that ends the first', endWhatIsDisplaced, /hears an emergency whose alarm is (ON_AIR_ENDED|closed)/],
    ['a closing that swallows a later emergency', takeEverythingForOld, /has no alarm, and nobody closed one/],
    ['a relay that raises an ended emergency again', neverDoubtAPriority, /announces an emergency that all radios have left/],
    ["a radio that is taken for another scene's relay", trustEveryAddress, /has no alarm.*KIND_ALERT/],
    ['a closed alarm that stays closed when its relay returns', sendNothingTwice, /whose alarm is closed/],
  ])('catch %s, and say how to replay it', (_, putBack, symptom) => {
    putBack();
    const seed = seeds(1000).find((each) => symptom.test(alarmReportOf(each) ?? ''));
    expect(alarmReportOf(seed)).toContain(`--only alarms --seed ${seed} --runs 1`);
    vi.restoreAllMocks();
    expect(alarmReportOf(seed)).toBeUndefined();
  });
});
