import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { Action } from '../../parts/action.js';
import { IconButton } from '../../parts/icon-button.js';
import { Named } from '../../parts/named.js';
import { Problem } from '../../parts/problem.js';
import { useCommand } from '../../parts/use-command.js';
import { useConsole } from '../../state/console-state.js';
import type { Conversation } from '../../view/conversations.js';
import { Bubble } from './bubble.js';
import { Composer } from './composer.js';

/** As many as one command can mark as read. */
const MAX_SHOWN = 200;
/** Whoever is this near the end is following the conversation. */
const FOLLOWING_PIXELS = 40;

export function Thread({ conversation }: { conversation: Conversation }): JSX.Element {
  const app = useConsole();
  const marking = useCommand();
  const { groupId, userId, name, messages } = conversation;
  const list = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  useEffect(() => void app.connection.messages.loadConversation({ groupId, userId, name }), [app, groupId, userId]);
  useLayoutEffect(() => {
    if (following.current) list.current?.scrollTo(0, list.current.scrollHeight);
  });
  const onScroll = ({ currentTarget: { scrollHeight, scrollTop, clientHeight } }: { currentTarget: Element }): void => {
    following.current = scrollHeight - scrollTop - clientHeight < FOLLOWING_PIXELS;
  };

  // Older unread messages come into sight as the later ones are marked.
  const unread = messages.filter((message) => message.unread).slice(-MAX_SHOWN);
  const shown = messages.filter((message, index) => index >= messages.length - MAX_SHOWN || unread.includes(message));
  const keys = unread.map(({ key }) => key);
  const markRead = (): unknown =>
    keys.length > 0 && marking.run({ command: { markMessagesRead: { keys, operator: app.operator } } });
  const onSent = (): void => {
    following.current = true;
    markRead();
  };

  return (
    <div class="thread">
      <div class="row">
        <h3 class="one-line">
          <Named name={name} id={groupId || userId} />
        </h3>
        <span class="end">
          <IconButton
            icon="history"
            label="History"
            onClick={() => app.showHistory(groupId ? { groupId } : { userId })}
          />
          <Action unavailable={keys.length === 0 || marking.busy} onPress={markRead}>
            Mark as read
          </Action>
        </span>
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it */}
      <div ref={list} class="body" role="log" aria-label="Conversation" tabIndex={0} onScroll={onScroll}>
        {shown.map((message) => (
          <Bubble key={message.key} message={message} />
        ))}
        {shown.length === 0 && <p class="empty">No messages yet.</p>}
      </div>
      <Problem of={marking} />
      {app.canAct && <Composer conversation={conversation} onSent={onSent} />}
    </div>
  );
}
