import { keyOfMachine } from '../../../libs/calls/station.js';
import type { Logger } from '../../../libs/logging/logger.js';
import { recordsOfKind, type StateRecord } from '../../../libs/site/store/records.js';
import type { Timers } from '../../../libs/site/timers/timers.js';
import type { Engine } from './engine.js';
import { withEndedPriorities } from './late-restore.js';
import type { MachineRecord } from './machine-record.js';
import { reopening } from './reopening.js';

const KINDS = ['group', 'ownAlert', 'heardAlert', 'broadcast', 'private'] as const;

/** Takes up the machines of the last run. One that has moved on since start-up gains only its ended priorities. */
export function restoreMachines(engine: Engine, timers: Timers, records: StateRecord[], log: Logger): void {
  const finished = engine.machines.takeFinishedEarly();
  for (const record of recordsOfKind<MachineRecord>(records, ...KINDS)) {
    const key = keyOfMachine(record);
    const live = engine.machines.get(key);
    if (!isServed(engine, record)) {
      log.warn({ machine: key }, 'Dropping stored state of a group that was removed or changed its profile or service');
    } else if (!live && !finished.has(key)) {
      adopt(engine, key, record);
      timers.restore(key, record.timers);
      engine.resume(key, record, [reopening(record) ?? []].flat());
    } else if (live?.kind === 'group' && record.kind === 'group') {
      adopt(engine, key, { ...live, state: withEndedPriorities(live.state, record.state) });
    }
  }
}

function isServed({ station }: Engine, { kind, groupId, profile, service = 'mcptt' }: MachineRecord): boolean {
  if (kind === 'private') return true;
  const group = station.serves(groupId) ? station.settingsOfGroup(groupId) : undefined;
  return group?.profile === profile && group.service === service;
}

function adopt({ station, machines }: Engine, key: string, record: MachineRecord): void {
  station.restore(record);
  machines.set(key, record);
}
