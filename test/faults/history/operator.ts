import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { alarmIn, type Command, type LoggedEvent, type Operation } from './history.js';
import { COMMAND_GROUPS } from './radios.js';

const TRIES = 3;
const TIMEOUT_MS = 1500;
const RETRY_MS = 200;
const RECENT_EVENTS = 100;

/** An operator, behind the balancer. It sends each command again under the same key until it has a verdict. */
export class Operator {
  readonly commands: Command[] = [];
  /** The commands that were to go on air. */
  readonly operations: Operation[] = [];
  readonly #alerts = new Map<string, number>();

  constructor(
    readonly port: number,
    readonly seen: LoggedEvent[],
  ) {}

  /** Has a relay raise the control room's own alert, on a group that has had none. */
  async raiseAlert(relayId: string) {
    const count = this.#alerts.get(relayId) ?? 0;
    const groupId = COMMAND_GROUPS[count]?.id;
    if (!groupId) return;
    this.#alerts.set(relayId, count + 1);
    const sentAt = Date.now();
    const acknowledged = (await this.#send('raiseAlert', groupId, { groupId }, relayId)) === 'done';
    const settledAt = Date.now();
    this.operations.push({ relayId, subject: groupId, action: 'commandAlert', sentAt, settledAt, acknowledged });
  }

  /** Picks an alarm from the latest events, so at times one that has changed since. */
  async handleAlarm(random: () => number) {
    const recent = this.seen.slice(-RECENT_EVENTS).flatMap((event) => alarmIn(event) ?? []);
    const { id } = recent[Math.floor(random() * recent.length)] ?? {};
    const alarm = recent.findLast((each) => each.id === id);
    if (!alarm) return;
    const action = alarm.onAir === 'ON_AIR_ENDED_BY_PERSON' && random() < 0.6 ? 'closeAlarm' : 'takeAlarm';
    await this.#send(action, alarm.id, { alarmId: alarm.id, revision: alarm.revision, operator: 'Desk 1' });
  }

  async #send(action: Command['action'], target: string, value: object, relayId = '') {
    const command: Command = { key: randomUUID(), action, relayId, target, verdict: 'unknown' };
    const request = { command: { [action]: value }, relayId, idempotencyKey: command.key, timeout: '1.2s' };
    for (let tries = 0; tries < TRIES && command.verdict === 'unknown'; tries++) {
      const status = await this.#post(request).catch(() => undefined);
      if (status === 200) command.verdict = 'done';
      else if (status === 409) command.verdict = 'refused';
      else await sleep(RETRY_MS);
    }
    this.commands.push(command);
    return command.verdict;
  }

  async #post(request: object) {
    const response = await fetch(`http://127.0.0.1:${this.port}/v1/commands`, {
      method: 'POST',
      // A new connection each time, so that a retry meets the other replica.
      headers: { 'content-type': 'application/json', connection: 'close' },
      body: JSON.stringify(request),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    await response.text();
    return response.status;
  }
}
