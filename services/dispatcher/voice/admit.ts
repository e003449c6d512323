/** Checks the bursts and speech that come from outside. */

import { Burst } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { Speech } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { isFrame } from '../../../libs/media/frame.js';
import type { Roster } from '../../../libs/provisioning/roster.js';
import { isBurstId, MAX_BURST_FRAMES } from '../recordings/bursts.js';
import { invalid, Refused } from '../refusal.js';
import { configuredIdOf } from '../relays/slots.js';
import { encode, messageType } from '../schema.js';
import { addNames } from '../user-names.js';

/** It travels with every frame. */
const MAX_BURST_OCTETS = 4096;
const YEAR_10000_MS = Date.UTC(10_000, 0);
const BURST = messageType('Burst');

export function checkRelayId(field: string, relayId: string): void {
  if (!/^[\w.-]{1,64}$/.test(configuredIdOf(relayId)))
    throw invalid(field, '1 to 64 letters, digits, dots, dashes and underscores', relayId);
}

/** Puts the burst under the relay's own ID whatever it claims, and adds names. */
export function admitBurst(relayId: string, roster: Roster, sent: Burst): Burst {
  const refuse = (problem: string): Refused => new Refused('INVALID_REQUEST', `burst: ${problem}`);
  const startedAt = sent.startedAt?.getTime() ?? Number.NaN;
  if (!isBurstId(sent.id)) throw invalid('burst.id', 'a UUID in lower case', sent.id);
  if (sent.callId === '') throw refuse('expected a call_id');
  if ((sent.groupId === '') === (sent.peer === '')) throw refuse('expected either a group_id or a peer');
  if (!(startedAt >= 0 && startedAt < YEAR_10000_MS)) throw refuse('expected a started_at from 1970 to 9999');
  if (encode(Burst, sent).length > MAX_BURST_OCTETS) throw refuse(`expected at most ${MAX_BURST_OCTETS} octets`);
  const burst = { ...sent, relayId, duration: undefined, incomplete: false };
  addNames(BURST, burst, roster);
  return burst;
}

/** `next` is the position after the speech that came before. */
export function checkSpeech({ position, frames }: Speech, next: number): void {
  if (position < next || position + frames.length > MAX_BURST_FRAMES) {
    const got = `${position} to ${position + frames.length - 1}`;
    throw invalid('speech', `positions from ${next} to ${MAX_BURST_FRAMES - 1}`, got);
  }
  const wrong = frames.find((frame) => !isFrame(frame));
  if (wrong) throw invalid('frames', 'one AMR-WB frame each, with its header octet', wrong.toString('hex'));
}
