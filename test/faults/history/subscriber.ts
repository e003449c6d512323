import { once } from 'node:events';
import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import type { LoggedEvent } from './history.js';

/** A checkpoint comes every 5 s. */
const SILENCE_MS = 6000;
const RETRY_MS = 100;

/** Follows the log from its start as a browser's EventSource would, and drops no repeats. */
export function subscribe(port: number) {
  const seen = { events: [] as LoggedEvent[], streams: 0 };
  const closing = new AbortController();
  const { signal } = closing;
  let cursor = '0';

  async function follow() {
    const headers = { 'last-event-id': cursor };
    const request = get(`http://127.0.0.1:${port}/v1/events/stream`, { headers, agent: false, signal });
    request.setTimeout(SILENCE_MS, () => request.destroy()).on('error', () => {});
    const [response] = await once(request, 'response');
    if (response.statusCode === 200) seen.streams++;
    let fields: Record<string, string> = {};
    for await (const line of createInterface(response)) {
      const [, name, value] = /^(id|data): (.*)/.exec(line) ?? [];
      if (name) fields[name] = value;
      if (line !== '') continue;
      if (fields.data) seen.events.push(JSON.parse(fields.data));
      cursor = fields.id ?? cursor;
      fields = {};
    }
  }

  void (async () => {
    while (!signal.aborted)
      await follow()
        .catch(() => {})
        .then(() => sleep(RETRY_MS));
  })();
  onTestFinished(() => closing.abort());
  return seen;
}
