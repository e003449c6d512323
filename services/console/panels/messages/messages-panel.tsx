import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { Unread } from '../../parts/unread.js';
import { useHeldOrder } from '../../parts/use-held-order.js';
import { useConsole } from '../../state/console-state.js';
import { type Conversation, conversationsOf, keyOfParty, type Party } from '../../view/conversations.js';
import { called, matches } from '../../view/format.js';
import { messageInWords } from '../../view/messages.js';
import { Thread } from './thread.js';

const MAX_ROWS = 100;

/** Every group has a conversation, and so does each radio that has a message, is chosen or is searched for. */
export function MessagesPanel(): JSX.Element {
  const { picture, connection, party } = useConsole();
  const [search, setSearch] = useState('');
  const [messages, groupNames, chosen] = [connection.messages.all.value, picture.groupNames.value, party.value];
  const conversations = useMemo(() => {
    const groups = Array.from(groupNames, ([groupId, name]): Party => ({ groupId, userId: '', name }));
    const radios = (search.trim() ? picture.radios.peek() : [])
      .filter(({ userId, userName }) => matches(search, [userId, userName]))
      .slice(0, MAX_ROWS)
      .map(({ userId, userName }): Party => ({ groupId: '', userId, name: userName }));
    return conversationsOf(messages, [...groups, ...radios, ...(chosen ? [chosen] : [])]);
  }, [picture, messages, groupNames, chosen, search]);
  const open = chosen && conversations.find(({ key }) => key === keyOfParty(chosen));
  const found = conversations.filter(({ name, groupId, userId }) => matches(search, [name, groupId, userId]));
  // One with unread messages is never among those left out.
  const { slots, watch } = useHeldOrder(found.filter(({ unread }, index) => index < MAX_ROWS || unread > 0));
  const problem = connection.messages.problem.value;

  return (
    <section class="panel messages" aria-labelledby="messages-title">
      <header>
        <h2 id="messages-title">Messages</h2>
        <span class="count">{connection.messages.unread.value} unread</span>
        <input
          type="search"
          aria-label="Find a group or radio"
          placeholder="Find a group or radio"
          onInput={(e) => setSearch(e.currentTarget.value)}
        />
      </header>
      {problem && <p class="problem">{problem}</p>}
      <div class="split">
        <nav aria-label="Conversations" {...watch}>
          {slots.map(({ item, gone }) => (
            <Row key={item.key} conversation={item} isOpen={item.key === open?.key} gone={gone} />
          ))}
          {slots.length === 0 && <p class="empty">No group or radio matches.</p>}
          {found.length > slots.length && <p class="more">{found.length - slots.length} more. Search to find them.</p>}
        </nav>
        {open ? <Thread key={open.key} conversation={open} /> : <p class="empty">Choose a group, or find a radio.</p>}
      </div>
    </section>
  );
}

function Row({
  conversation,
  isOpen,
  gone,
}: {
  conversation: Conversation;
  isOpen: boolean;
  gone: boolean;
}): JSX.Element {
  const { showMessages } = useConsole();
  const { groupId, userId, name, messages, unread } = conversation;
  const last = messages.at(-1);
  return (
    <button type="button" aria-current={isOpen} inert={gone} onClick={() => showMessages({ groupId, userId, name })}>
      <span class="row">
        <b class="one-line">{called(name, groupId || userId)}</b>
        {!groupId && <span class="id">private</span>}
        <span class="end">
          <Unread count={unread} />
        </span>
      </span>
      <span class="one-line id">{last ? messageInWords(last) : 'No recent messages'}</span>
    </button>
  );
}
