/** Where the console talks, and the words for how that goes. */
import type { Call, FloorFeedback, Relay, VoiceStatus } from '../api/json.js';
import { sentence, type Tone } from './format.js';

/** A group at one relay, or a private call. `key` is that of its card. */
export type TalkTarget = { key: string; name: string; relayId: string } & ({ groupId: string } | { callId: string });

export type PressState =
  | { state: 'opening' | 'asking' }
  | { state: 'queued'; queuePosition: number }
  | { state: 'granted'; secondsLeft: number | undefined }
  | { state: 'denied' | 'revoked'; why: string };

const CAUSES: Partial<Record<FloorFeedback['cause'], string>> = {
  CAUSE_BUSY: 'Somebody else is talking.',
  CAUSE_QUEUE_FULL: 'Somebody else is talking, and the queue is full.',
  CAUSE_RECEIVE_ONLY: 'Only the one who started a broadcast talks in it.',
  CAUSE_NO_ANSWER: 'The radio did not answer.',
  CAUSE_NO_CALL: 'The call is over, has not connected, or has been left.',
  CAUSE_NO_MEDIA: 'The call has no speech that the relay can carry.',
  CAUSE_KEY_MISSING: "Encrypted, no key: the relay does not have this group's key.",
  CAUSE_PREEMPTED: 'Somebody with a higher priority is talking.',
  CAUSE_TIME_LIMIT: 'The talk time ran out.',
  CAUSE_COLLISION: 'Somebody else was talking too.',
  CAUSE_RELAY_OFFLINE: 'The relay has no voice connection.',
  CAUSE_LATE: 'The link to the relay is too slow. Press again.',
  CAUSE_SILENT: 'No sound came from the microphone.',
};

/** The control room's own broadcast comes before the group's call. Another's comes last, and the relay says no. */
export function callToTalkIn(target: TalkTarget, relays: Relay[], calls: Call[]): string | undefined {
  if ('callId' in target) return target.callId;
  const ownId = relays.find(({ id }) => id === target.relayId)?.userId;
  const rank = ({ callType, startedBy }: Call): number => {
    if (callType !== 'CALL_TYPE_BROADCAST') return 1;
    return startedBy === ownId ? 0 : 2;
  };
  return calls
    .filter(({ relayId, groupId }) => relayId === target.relayId && groupId === target.groupId)
    .sort((a, b) => rank(a) - rank(b))[0]?.id;
}

export function causeOf({ cause, refusal }: FloorFeedback): string {
  return refusal ? sentence(refusal.message) : (CAUSES[cause] ?? 'No reason was given.');
}

/** `label` fits the talk button, and `words` the status bar. */
export function pressInWords(press: PressState, name: string): { tone: Tone; label: string; words: string } {
  switch (press.state) {
    case 'opening':
      return { tone: 'quiet', label: 'Wait…', words: 'Wait: opening the microphone…' };
    case 'asking':
      return { tone: 'quiet', label: 'Wait…', words: `Asking to talk to ${name}…` };
    case 'queued': {
      const place = press.queuePosition > 0 ? `, number ${press.queuePosition}` : '';
      const words = `Queued for ${name}${place}. Keep holding, and wait to talk.`;
      return { tone: 'warning', label: `Queued ${press.queuePosition || ''}`, words };
    }
    case 'granted':
      if (press.secondsLeft === undefined) return { tone: 'good', label: 'Talk now', words: `Talk now to ${name}` };
      return { tone: 'warning', label: 'Finish', words: `Finish talking to ${name} within ${press.secondsLeft} s` };
    case 'denied':
      return { tone: 'warning', label: 'Denied', words: `Not heard by ${name}. ${press.why}` };
    case 'revoked':
      return { tone: 'warning', label: 'Cut off', words: `Cut off from ${name}. ${press.why}` };
  }
}

/** What keeps this console from talking at all, and what to do about it. Empty if nothing does. */
export function talkObstacle(status: VoiceStatus | 'connecting' | 'lost', secure: boolean): string {
  if (status === 'lost') return 'No voice: nothing can be heard or said. Reconnecting…';
  if (!secure)
    return 'To talk, open the console over HTTPS or on localhost: the browser gives this page no microphone.';
  return status === 'connecting' || status.pcmTalk ? '' : `Listening only. ${status.pcmTalkAdvice}`;
}

export function microphoneAdvice(error: unknown): string {
  const name = error instanceof Error ? error.name : 'unknown error';
  if (name === 'NotAllowedError') return "The microphone is blocked. Allow it in the browser's settings for this site.";
  if (name === 'NotFoundError') return 'There is no microphone. Plug one in, and press again.';
  return `The microphone would not open (${name}). Close any other program that uses it, and press again.`;
}
