import { isDeepStrictEqual } from 'node:util';
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Notice, Radio } from '../../../libs/api/monp/gateway/v1/picture.js';
import { withLatestPosition } from '../alarms/positions.js';

/** Keeps the positions on one subscriber's alarms in step with its radios. It holds no more than the picture does. */
export class AlarmPositions {
  /** By user, and then by relay. Only radios that have a position. */
  readonly #radios = new Map<string, Map<string, Radio>>();
  /** By user, and then by ID. */
  readonly #alarms = new Map<string, Map<string, { stored: Alarm; sent: Alarm }>>();

  /** Takes each notice that the subscriber may see, in order, and answers with those to send for it. */
  follow(notice: Notice): Notice[] {
    const { entry, removed } = notice;
    if (entry?.$case === 'alarm') {
      const stored = entry.value;
      const sent = removed ? stored : this.#placed(stored);
      keep(this.#alarms, stored.userId, stored.id, removed ? undefined : { stored, sent });
      return [sent === stored ? notice : noticeOf(sent)];
    }
    if (entry?.$case !== 'radio') return [notice];
    const { userId, relayId, position } = entry.value;
    keep(this.#radios, userId, relayId, position && !removed ? entry.value : undefined);
    const notices = [notice];
    for (const held of this.#alarms.get(userId)?.values() ?? []) {
      const placed = this.#placed(held.stored);
      if (isDeepStrictEqual(placed, held.sent)) continue;
      held.sent = placed;
      notices.push(noticeOf(placed));
    }
    return notices;
  }

  #placed(alarm: Alarm): Alarm {
    return withLatestPosition(alarm, this.#radios.get(alarm.userId)?.values() ?? []);
  }
}

function noticeOf(value: Alarm): Notice {
  return { entry: { $case: 'alarm', value }, removed: false };
}

/** Without a value, it deletes. */
function keep<T>(byUser: Map<string, Map<string, T>>, userId: string, key: string, value: T | undefined): void {
  const held = byUser.get(userId) ?? new Map<string, T>();
  if (value) held.set(key, value);
  else held.delete(key);
  if (held.size > 0) byUser.set(userId, held);
  else byUser.delete(userId);
}
