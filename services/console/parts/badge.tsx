import type { JSX } from 'preact';
import type { Tone } from '../view/format.js';
import { Icon, type IconName } from './icon.js';

export function Badge({ tone, words, icon = tone }: { tone: Tone; words: string; icon?: IconName }): JSX.Element {
  return (
    <span class={`badge ${tone}`}>
      <Icon name={icon} />
      <span class="one-line">{words}</span>
    </span>
  );
}
