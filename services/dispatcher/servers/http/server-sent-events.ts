/** A subscription as server-sent events, which is how the console reads it. */
import type { ServerResponse } from 'node:http';
import type { Refused } from '../../refusal.js';
import type { SubscriptionItem } from '../../subscriptions/item.js';
import type { Subscription } from '../../subscriptions/subscription.js';

/** How long a subscriber whose stream has ended gets to read the rest of it. */
const LINGER_MS = 10_000;

/** Without the picture, only events have `data:` lines, so the simplest reader sees nothing else. */
export async function streamEvents(subscription: Subscription, response: ServerResponse): Promise<Refused | undefined> {
  const named = (name: string, json: string): string =>
    subscription.wantsPicture ? `event: ${name}\ndata: ${json}\n\n` : `: ${name} ${json}\n\n`;
  const render = ({ kind, cursor, json }: SubscriptionItem): string =>
    (cursor && `id: ${cursor}\n`) + (kind === 'event' ? `data: ${json}\n\n` : named(kind, json));

  response.writeHead(200, {
    'content-type': 'text/event-stream; charset=utf-8',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    // Or nginx would hold events back.
    'x-accel-buffering': 'no',
    connection: 'close',
  });
  response.flushHeaders();
  const cause = await subscription.run({ stream: response, render });
  if (cause) {
    const linger = setTimeout(() => response.destroy(), LINGER_MS).unref();
    response.once('close', () => clearTimeout(linger));
    response.end(named('refusal', JSON.stringify(cause.refusal)));
  }
  return cause;
}
