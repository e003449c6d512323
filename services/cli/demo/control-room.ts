import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Call } from '../../../libs/api/monp/gateway/v1/picture.js';
import { DispatcherClient } from '../../../libs/client/client.js';
import { eventLine } from './event-line.js';
import { RELAY } from './scene.js';

type KindName = NonNullable<Event['kind']>['$case'];

/** What a command, a press or an alarm reflects is an event of its own, and one line is enough for a burst. */
const UNPRINTED: (KindName | undefined)[] = [
  'commandHandled',
  'talkPressed',
  'talkStarted',
  'alarmOpened',
  'alarmChanged',
];

/** An ordinary client of the dispatcher, which prints the events of the incident's relay. */
export class DemoControlRoom {
  readonly #client: DispatcherClient;
  /** One entry for each kind of event in each of the relay's groups. */
  readonly #seen = new Set<string>();

  constructor(address: string, signal: AbortSignal) {
    this.#client = new DispatcherClient({ address, tls: false });
    this.#follow(signal).catch((error: Error) => console.error(`The subscription ended: ${error.message}`));
  }

  hasSeen(kind: KindName, groupId = ''): boolean {
    return this.#seen.has(`${kind} ${groupId}`);
  }

  async alarms(): Promise<Alarm[]> {
    return (await this.#client.listAlarms({ relayId: RELAY.id })).alarms;
  }

  async callOn(groupId: string): Promise<Call | undefined> {
    return (await this.#client.listCalls()).calls.find((call) => call.groupId === groupId);
  }

  async command(action: Parameters<DispatcherClient['sendCommand']>[0]): Promise<void> {
    await this.#client.sendCommand(action);
  }

  close(): void {
    this.#client.close();
  }

  async #follow(signal: AbortSignal): Promise<void> {
    for await (const update of this.#client.subscribe({ after: '0', filter: { relayIds: [RELAY.id] } })) {
      if (update.$case !== 'event' || signal.aborted) continue;
      const { kind, groupId } = update.value;
      if (!UNPRINTED.includes(kind?.$case)) console.log(eventLine(update.value));
      this.#seen.add(`${kind?.$case} ${groupId}`);
    }
  }
}
