/** What an enhanced status means, and the emergency record of one that raises an alarm. */

import type { ShortMessage, Status } from '../../../libs/api/monp/gateway/v1/messages.js';
import { type Content, contentOf } from '../../../libs/mcdata/content.js';
import type { SdsMessage } from '../../../libs/mcdata/messages.js';
import { endedByPerson, silent } from '../../../libs/site/emergencies/record.js';
import type { RelayConfig } from '../config/schema.js';
import type { AirEmergencies } from '../emergencies/description.js';
import { opaqueId } from '../views/views.js';

/** A group's own name comes before the relay's. Without a group, as in a private message, any group's will do. */
function statusOf(config: RelayConfig, groupId: string | undefined, id: number): Status {
  const own = config.groups.filter((group) => group.id === groupId);
  const lists = groupId === undefined ? [config, ...config.groups] : [...own, config];
  const named = lists.flatMap(({ statuses = [] }) => statuses.find((status) => status.id === id) ?? []);
  const raisesAlarm = lists.some(({ alarmStatuses }) => alarmStatuses?.includes(id));
  return { id, name: named[0]?.name ?? '', raisesAlarm };
}

/** What a message says, with its status as the configuration has it. */
export function meaningOf(config: RelayConfig, message: SdsMessage): Omit<Content, 'status'> & { status?: Status } {
  const { text, position, status } = contentOf(message, (id) => {
    const { name, raisesAlarm } = statusOf(config, message.groupId, id);
    return name !== '' || raisesAlarm;
  });
  return { text, position, status: status === undefined ? undefined : statusOf(config, message.groupId, status) };
}

/** A radio does not repeat a status, so its record is never live. It stays unended until the user sends a calm one. */
export function followStatus(emergencies: AirEmergencies, message: ShortMessage, source: string): void {
  const { groupId, userId, status } = message;
  if (!status) return;
  const subject = { alarmKind: 'KIND_STATUS', groupId, userId } as const;
  const id = opaqueId('status', groupId, userId, message.id);
  if (!status.raisesAlarm) {
    for (const record of emergencies.unendedOf(subject))
      emergencies.end(record.id, endedByPerson(userId, 'status changed'));
  } else if (!emergencies.get(id)) {
    emergencies.raise({ id, ...subject, status }, source);
    emergencies.end(id, silent());
  }
}
