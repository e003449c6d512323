import type { JSX } from 'preact';
import type { Event } from '../api/json.js';
import { urgencyOf } from '../view/events.js';
import { Icon } from './icon.js';

export function Urgency({ of: event }: { of: Event }): JSX.Element | null {
  const tone = urgencyOf(event);
  if (!tone) return null;
  return (
    <span class={`badge ${tone}`} role="img" aria-label="Urgent">
      <Icon name={tone} />
    </span>
  );
}
