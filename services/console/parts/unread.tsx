import type { JSX } from 'preact';

const MAX_COUNT = 99;

export function Unread({ count }: { count: number }): JSX.Element | null {
  if (count === 0) return null;
  return (
    <span class="unread-count">
      {count > MAX_COUNT ? `${MAX_COUNT}+` : count}
      <span class="unseen"> unread</span>
    </span>
  );
}
