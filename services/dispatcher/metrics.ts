import { Counter, Gauge, Registry } from 'prom-client';

/** One replica's metrics, in a registry of their own so that the demo can run a relay in the same process. */
export class Metrics {
  readonly registry = new Registry();
  readonly ready = this.#gauge('ready', '1 while Redis answers.');
  readonly links = this.#gauge('links', 'Relay links open on this replica.');
  readonly subscribers = this.#gauge('subscribers', 'Subscriptions open on this replica.');
  readonly eventsLogged = this.#counter('events_logged_total', 'Events from relays that were appended to the log.');
  readonly eventsLost = this.#counter('events_lost_total', 'Events that relays numbered and that will never arrive.');
  readonly entriesDropped = this.#counter('entries_dropped_total', 'Picture entries that were not kept.', 'cause');
  readonly commands = this.#counter('commands_total', 'Commands answered.', 'action', 'outcome');
  readonly refusals = this.#counter('refusals_total', 'Requests refused and subscriptions ended.', 'reason');

  #gauge(name: string, help: string): Gauge {
    return new Gauge({ name: `monp_dispatcher_${name}`, help, registers: [this.registry] });
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name: `monp_dispatcher_${name}`, help, labelNames, registers: [this.registry] });
  }
}
