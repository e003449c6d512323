import type { JSX } from 'preact';
import type { Sounder } from '../attention/sounder.js';
import { Icon } from '../parts/icon.js';
import { IconButton } from '../parts/icon-button.js';
import { Unread } from '../parts/unread.js';
import { useConsole, type View } from '../state/console-state.js';
import { clockTime, isolated } from '../view/format.js';
import { toggleTheme } from './theme.js';

const VIEWS: [View, string][] = [
  ['overview', 'Overview'],
  ['map', 'Map'],
  ['radios', 'Radios'],
  ['messages', 'Messages'],
  ['history', 'History'],
];
const MAX_OPERATOR_CHARACTERS = 64;

export function TopBar({ sounder, onSignOut }: { sounder: Sounder; onSignOut(): void }): JSX.Element {
  const app = useConsole();
  const shown = app.view.value;
  const blocked = sounder.blocked.value;
  return (
    <header class="top-bar">
      <h1>
        <Icon name="active" /> Control room
      </h1>
      <nav aria-label="Views">
        {VIEWS.map(([view, label]) => (
          <button key={view} type="button" aria-current={view === shown} onClick={() => app.show(view)}>
            {label}
            {view === 'messages' && <Unread count={app.connection.messages.unread.value} />}
          </button>
        ))}
      </nav>
      <Clock />
      <IconButton icon={blocked ? 'muted' : 'sound'} label="Test the alarm sound" onClick={() => sounder.test()} />
      <IconButton icon="theme" label="Light or dark" onClick={toggleTheme} />
      {app.me.authenticated ? (
        <>
          <span class="one-line">
            <b>{isolated(app.me.name)}</b> {!app.canAct && '(read only)'}
          </span>
          <button type="button" onClick={onSignOut}>
            Sign out
          </button>
        </>
      ) : (
        <input
          aria-label="Your name, for the log"
          placeholder="Your name"
          maxLength={MAX_OPERATOR_CHARACTERS}
          defaultValue={app.typedName.peek()}
          onInput={({ currentTarget }) => {
            app.typedName.value = currentTarget.value;
          }}
        />
      )}
    </header>
  );
}

function Clock(): JSX.Element {
  return <time class="clock">{clockTime(useConsole().now.value)}</time>;
}
