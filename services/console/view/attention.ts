import type { Alarm, PrivateCall } from '../api/json.js';
import type { ConnectionStatus } from '../state/connection.js';
import { isUntaken } from './alarms.js';
import { awaitsAnswer } from './private-calls.js';

/** How the console calls for a person who is looking elsewhere. No radio's text goes into the title. */
export interface Attention {
  tune: 'alarm' | 'ring' | 'lost' | undefined;
  icon: 'calm' | 'alarm' | 'lost';
  title: string;
}

export function attentionFor(
  alarms: Alarm[],
  privateCalls: PrivateCall[],
  status: ConnectionStatus['state'],
): Attention {
  const [outOfDate, incomplete] = [status === 'lost', status === 'incomplete'];
  const untaken = alarms.filter(isUntaken).length;
  const ringing = !outOfDate && privateCalls.some(awaitsAnswer);
  const title = [
    untaken > 0 && `(${untaken}) ${untaken === 1 ? 'ALARM' : 'ALARMS'}`,
    outOfDate && 'OUT OF DATE',
    incomplete && 'INCOMPLETE',
    ringing && 'Ringing',
    'Control room',
  ]
    .filter(Boolean)
    .join(' · ');
  if (untaken > 0) return { tune: 'alarm', icon: 'alarm', title };
  if (outOfDate || incomplete) return { tune: ringing ? 'ring' : 'lost', icon: 'lost', title };
  return { tune: ringing ? 'ring' : undefined, icon: 'calm', title };
}
