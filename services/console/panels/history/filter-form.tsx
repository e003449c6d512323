import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useConsole } from '../../state/console-state.js';
import { EVENT_KINDS } from '../../view/events.js';
import { byName, called, matches } from '../../view/format.js';
import { type HistoryFilter, showsTalk } from '../../view/history-filter.js';

const MAX_SUGGESTIONS = 20;

interface Props {
  filter: HistoryFilter;
  onChange(filter: HistoryFilter): void;
}

export function FilterForm({ filter, onChange }: Props): JSX.Element {
  const { picture } = useConsole();
  const relays = picture.relays.value;
  const groupNames = picture.groupNames.value;
  const [typed, setTyped] = useState('');
  useEffect(() => setTyped(filter.userId ?? ''), [filter.userId]);
  const [text, setText] = useState('');
  useEffect(() => setText(filter.text ?? ''), [filter.text]);
  const set = (change: HistoryFilter): void => onChange({ ...filter, ...change });
  const suggestions = picture.radios
    .peek()
    .filter(({ userId, userName }) => matches(typed, [userId, userName]))
    .slice(0, MAX_SUGGESTIONS);

  const choice = (label: string, field: 'groupId' | 'relayId' | 'kind', options: [string, string][]): JSX.Element => (
    <label>
      {label}
      <select value={filter[field] ?? ''} onChange={(e) => set({ [field]: e.currentTarget.value })}>
        <option value="">All</option>
        {options
          .sort(([, a], [, b]) => byName(a, b))
          .map(([value, words]) => (
            <option key={value} value={value}>
              {words}
            </option>
          ))}
      </select>
    </label>
  );
  const time = (label: string, field: 'since' | 'until'): JSX.Element => (
    <label>
      {label}
      <input
        type="datetime-local"
        value={filter[field] ?? ''}
        onChange={(e) => set({ [field]: e.currentTarget.value })}
      />
    </label>
  );

  return (
    <div class="filters">
      <label>
        Radio ID
        <input
          list="radio-ids"
          placeholder="All"
          value={typed}
          onInput={(e) => setTyped(e.currentTarget.value)}
          onChange={(e) => set({ userId: e.currentTarget.value })}
        />
      </label>
      <datalist id="radio-ids">
        {[...new Map(suggestions.map(({ userId, userName }) => [userId, userName]))].map(([userId, userName]) => (
          <option key={userId} value={userId} label={userName} />
        ))}
      </datalist>
      {choice(
        'Group',
        'groupId',
        [...groupNames].map(([id, name]) => [id, called(name, id)]),
      )}
      {choice(
        'Relay',
        'relayId',
        relays.map(({ id }) => [id, id]),
      )}
      {choice(
        'Type',
        'kind',
        EVENT_KINDS.map(({ kind, label }) => [kind, label]),
      )}
      <label>
        Message text
        <input
          placeholder="Any"
          value={text}
          onInput={(e) => setText(e.currentTarget.value)}
          onChange={(e) => set({ text: e.currentTarget.value })}
        />
      </label>
      {time('From', 'since')}
      {time('Until', 'until')}
      <div>
        <label class="check">
          <input
            type="checkbox"
            checked={filter.urgentOnly === true}
            onChange={() => set({ urgentOnly: !filter.urgentOnly })}
          />{' '}
          Urgent only
        </label>
        <label class="check">
          <input type="checkbox" checked={showsTalk(filter)} onChange={() => set({ withTalk: !showsTalk(filter) })} />{' '}
          With talk
        </label>
      </div>
      <button type="button" onClick={() => onChange({})}>
        Clear filters
      </button>
    </div>
  );
}
