/** At `debug`, a line for each transition of call control and floor control. */
import type { MachineId } from '../calls/station.js';
import type { Logger } from '../logging/logger.js';
import { type AnyTransition, traceOf } from '../relaying/any-role.js';
import type { MediaSession } from './session.js';

export function logTransition(log: Logger, transition: AnyTransition): void {
  const trace = log.isLevelEnabled('debug') && traceOf(transition);
  if (trace) log.debug({ machine: nameOf(transition), ...trace }, 'Transition');
}

export function logFloorTransitions(log: Logger, session: MediaSession): void {
  const machine = `floor of ${nameOf(session.machine)}`;
  session.on('floorTrace', (trace) => log.debug({ machine, ...trace }, 'Transition'));
}

function nameOf({ kind, groupId, subject }: MachineId): string {
  return [kind, groupId, subject].filter(Boolean).join(' ');
}
