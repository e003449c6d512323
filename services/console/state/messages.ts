import { computed, signal } from '@preact/signals';
import type { ListMessagesResponse } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { apiErrorOf, type Client } from '../api/client.js';
import type { Event, Message } from '../api/json.js';
import type { Party } from '../view/conversations.js';
import { millisOf } from '../view/format.js';
import { withReceipt } from '../view/messages.js';

const RECENT_MESSAGES = 500;
const CONVERSATION_MESSAGES = 100;
const MAX_MESSAGES = 2000;
/** A page can be empty although more follows. */
const MAX_PAGES = 10;
const MAX_OVERTAKING_EVENTS = 10_000;

/** The console's copy of the latest messages: listed once, and then kept up to date from the events. */
export class Messages {
  /** Oldest first. */
  readonly all = signal<Message[]>([]);
  readonly unread = computed(() => this.all.value.filter(({ unread }) => unread).length);
  /** Counts the messages that have come while the page was open, but for those that sound an alarm. */
  readonly arrivals = signal(0);
  /** Why earlier messages may be missing; empty if none are. */
  readonly problem = signal('');
  readonly #client: Client;
  /** In the order in which they came to this page. */
  readonly #byKey = new Map<string, Message>();
  /** For each list on its way, the events that came meanwhile, which it may not reflect. */
  readonly #overtaking = new Set<Event[]>();
  #hasRecent = false;
  #changed = false;

  constructor(client: Client) {
    this.#client = client;
  }

  /** Does nothing once it has succeeded, until `clear`. */
  async loadRecent(): Promise<void> {
    if (this.#hasRecent) return;
    this.#hasRecent = true;
    if (!(await this.#load({}, RECENT_MESSAGES))) this.#hasRecent = false;
  }

  async loadConversation({ groupId, userId }: Party): Promise<void> {
    await this.#load(groupId ? { groupId } : { userId, privateOnly: 'true' }, CONVERSATION_MESSAGES);
  }

  /** For when events have been missed. */
  clear(): void {
    this.#byKey.clear();
    this.#hasRecent = false;
    this.#changed = true;
  }

  apply(event: Event): void {
    const { messageReceived, messageSent, messageReported, messagesRead } = event;
    const message = messageReceived ?? messageSent;
    if (message && !this.#byKey.has(message.key)) {
      this.#put(message);
      if (messageReceived && !event.urgent) this.arrivals.value++;
    }
    if (!messageReported && !messagesRead) return;
    this.#amend(event);
    for (const events of this.#overtaking) if (events.length < MAX_OVERTAKING_EVENTS) events.push(event);
  }

  publish(): void {
    if (!this.#changed) return;
    this.#changed = false;
    const leastNeeded = [...this.#byKey.values()].sort((a, b) => Number(a.unread) - Number(b.unread));
    // Unread messages go last, but must leave room for the replies to them.
    const newest = new Set([...this.#byKey.keys()].slice(-RECENT_MESSAGES));
    for (const { key } of leastNeeded) if (this.#byKey.size > MAX_MESSAGES && !newest.has(key)) this.#byKey.delete(key);
    this.all.value = Array.from(this.#byKey.values(), (message) => ({ message, at: millisOf(message.occurredAt) }))
      .sort((a, b) => a.at - b.at)
      .map(({ message }) => message);
  }

  #amend({ messageReported: receipt, messagesRead }: Event): void {
    const reported = receipt && this.#byKey.get(receipt.messageKey);
    if (reported) this.#put({ ...reported, receipts: withReceipt(reported.receipts, receipt) });
    for (const message of messagesRead?.keys.flatMap((key) => this.#byKey.get(key) ?? []) ?? []) {
      this.#put({ ...message, unread: false, readBy: messagesRead?.readBy ?? '' });
    }
  }

  #put(message: Message): void {
    this.#byKey.set(message.key, message);
    this.#changed = true;
  }

  async #load(filter: Record<string, string>, wanted: number): Promise<boolean> {
    const overtaking: Event[] = [];
    this.#overtaking.add(overtaking);
    try {
      const listed: Message[] = [];
      for (let pages = 0, after = '', more = true; more && listed.length < wanted && pages < MAX_PAGES; pages++) {
        const query = new URLSearchParams({ ...filter, after, limit: `${wanted - listed.length}` });
        const page = await this.#client.get<ListMessagesResponse>('v1/messages', query);
        listed.push(...page.messages);
        [after, more] = [page.next, page.more];
      }
      for (const message of listed.reverse()) this.#put(message);
      for (const event of overtaking) this.#amend(event);
      this.publish();
      this.problem.value = '';
      return true;
    } catch (error) {
      this.problem.value = `Earlier messages may be missing: ${apiErrorOf(error).message}.`;
      return false;
    } finally {
      this.#overtaking.delete(overtaking);
    }
  }
}
