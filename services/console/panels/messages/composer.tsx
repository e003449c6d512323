import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Action } from '../../parts/action.js';
import { Problem } from '../../parts/problem.js';
import { useCommand } from '../../parts/use-command.js';
import { useConsole } from '../../state/console-state.js';
import { type Conversation, relaysToChooseFrom } from '../../view/conversations.js';
import { called } from '../../view/format.js';

const QUICK_REPLIES = ['Received', 'Stand by', 'Say again', 'Report your status'];

export function Composer({ conversation, onSent }: { conversation: Conversation; onSent(): void }): JSX.Element {
  const app = useConsole();
  const runner = useCommand();
  const { key, groupId, userId, name, messages } = conversation;
  const choices = relaysToChooseFrom(app.picture.relays.value, groupId);
  // It is fixed once shown, so that an arriving message cannot change where a reply goes.
  const [via, setVia] = useState(messages.at(-1)?.relayId);
  const relay = choices.find(({ id }) => id === via) ?? choices[0];
  const draft = app.draft.value.conversation === key ? app.draft.value.text : '';

  const send = async (text: string): Promise<boolean> => {
    if (runner.busy || text.trim() === '') return false;
    const ids = { conversationId: messages.at(-1)?.conversationId ?? '', inReplyTo: '', messageId: '' };
    const sendMessage = { groupId, userId, text, operator: app.operator, ...ids };
    const sent = await runner.run({ command: { sendMessage }, relayId: relay?.id });
    if (sent) onSent();
    return sent;
  };
  const onSubmit = async (event: Event): Promise<void> => {
    event.preventDefault();
    const typed = app.draft.value;
    // What was refused stays, to be shortened or sent again, and so does what was typed meanwhile.
    if ((await send(draft)) && app.draft.value === typed) app.draft.value = { conversation: key, text: '' };
  };

  return (
    <form class="composer" onSubmit={onSubmit}>
      <Problem of={runner} />
      <div class="actions">
        {QUICK_REPLIES.map((text) => (
          <Action key={text} unavailable={runner.busy} onPress={() => send(text)}>
            {text}
          </Action>
        ))}
      </div>
      <div class="row">
        <input
          dir="auto"
          aria-label="Message"
          placeholder={`Message to ${called(name, groupId || userId)}`}
          autocomplete="off"
          value={draft}
          onInput={({ currentTarget }) => {
            app.draft.value = { conversation: key, text: currentTarget.value };
          }}
        />
        {relay && (
          <select aria-label="Relay" value={relay.id} onChange={(e) => setVia(e.currentTarget.value)}>
            {choices.map(({ id, online }) => (
              <option key={id} value={id}>
                via {id}
                {!online && ' (offline)'}
              </option>
            ))}
          </select>
        )}
        <button type="submit" class="primary" aria-disabled={runner.busy || draft.trim() === ''}>
          Send
        </button>
      </div>
    </form>
  );
}
