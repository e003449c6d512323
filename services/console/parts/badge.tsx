import type { JSX } from 'preact';
import type { Tone } from '../view/format.js';
import { Icon } from './icon.js';

export function Badge({ tone, words }: { tone: Tone; words: string }): JSX.Element {
  return (
    <span class={`badge ${tone}`}>
      <Icon name={tone} />
      <span class="line">{words}</span>
    </span>
  );
}
