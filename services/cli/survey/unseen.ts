/** What a survey has not seen yet, and what to do on a radio to show it. */
import { profileOf } from './dialect.js';
import type { Findings } from './findings.js';
import type { Quantity } from './timers.js';

export function unseen(findings: Findings): string[] {
  const { groups, privateCalls, radios, timers, profiles, ieiStyles } = findings;
  const lacks = (name: Quantity): boolean => !timers.some((timer) => timer.name === name);
  const streams = groups.flatMap((group) => group.streams);
  const wanted: [boolean, string][] = [
    [groups.length === 0, 'A group: press the talk button on each group in turn.'],
    [lacks('TFG1'), 'A new call, and a clock: when the group has no call, press the talk button.'],
    [
      !streams.some(({ speech }) => speech.values.length > 0),
      'Speech: hold the talk button and speak for five seconds.',
    ],
    [
      !streams.some(({ floor }) => floor.values.length > 0),
      'Floor control: in a call, let go of the talk button and press it again.',
    ],
    [lacks('announcements'), 'Repeated announcements: stay in a call for a minute.'],
    [
      ieiStyles.values.length === 0,
      'The IEI style: switch a second radio on during a call, and press its talk button.',
    ],
    [!profileOf(profiles), 'The profile: place a private call, or start an emergency call and cancel the emergency.'],
    [
      lacks('TFE2') || radios.every(({ organizations }) => organizations.values.length === 0),
      'A repeated alert: press the emergency button, wait 30 seconds, and cancel the alert.',
    ],
    [lacks('CFG11'), 'The end of an emergency: start an emergency call, cancel the emergency, and wait 15 seconds.'],
    [
      lacks('CFG12'),
      'The end of an imminent peril: start an imminent peril call, cancel the peril, and wait 15 seconds.',
    ],
    [lacks('TFB2'), 'A repeated broadcast: start a broadcast call and hold it for 15 seconds.'],
    [privateCalls.streams.length === 0, 'Private speech: call one radio from another, answer, and talk.'],
    [lacks('CFP1'), 'An unanswered private call: twice, call a radio that has just been switched off.'],
  ];
  const silent = groups.filter(({ offers }) => offers.keyMessage.values.length === 0);
  return [
    ...wanted.flatMap(([isMissing, advice]) => (isMissing ? advice : [])),
    ...silent.map(({ id }) => `A call on ${id}: select that group and press the talk button.`),
  ];
}
