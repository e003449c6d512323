import type { JSX } from 'preact';
import type { Sounder } from '../attention/sounder.js';
import { Icon } from '../parts/icon.js';
import { IconButton } from '../parts/icon-button.js';
import { useCell } from '../state/cell.js';
import { useDesk, type View } from '../state/desk.js';
import { clockTime, isolated } from '../view/format.js';
import { toggleTheme } from './theme.js';

const VIEWS: [View, string][] = [
  ['overview', 'Overview'],
  ['map', 'Map'],
  ['radios', 'Radios'],
  ['history', 'History'],
];
const MAX_OPERATOR_CHARACTERS = 64;

export function TopBar({ sounder, onSignOut }: { sounder: Sounder; onSignOut(): void }): JSX.Element {
  const desk = useDesk();
  const shown = useCell(desk.view);
  const blocked = useCell(sounder.blocked);
  return (
    <header class="top-bar">
      <h1>
        <Icon name="active" /> Control room
      </h1>
      <nav aria-label="Views">
        {VIEWS.map(([view, label]) => (
          <button key={view} type="button" aria-current={view === shown} onClick={() => desk.show(view)}>
            {label}
          </button>
        ))}
      </nav>
      <Clock />
      <IconButton icon={blocked ? 'muted' : 'sound'} label="Test the alarm sound" onClick={() => sounder.test()} />
      <IconButton icon="theme" label="Light or dark" onClick={toggleTheme} />
      {desk.me.authenticated ? (
        <>
          <span class="line">
            <b>{isolated(desk.me.name)}</b> {!desk.canAct && '(read only)'}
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
          defaultValue={desk.deskName.value}
          onInput={({ currentTarget }) => {
            desk.deskName.value = currentTarget.value;
          }}
        />
      )}
    </header>
  );
}

function Clock(): JSX.Element {
  return <time class="clock">{clockTime(useCell(useDesk().now))}</time>;
}
