import type { JSX } from 'preact';
import type { Call } from '../api/json.js';
import { called } from '../view/format.js';
import { Icon } from './icon.js';

export function Talker({ of: { talker, talkerName } }: { of: Pick<Call, 'talker' | 'talkerName'> }): JSX.Element {
  return (
    <span class="talker">
      <Icon name="microphone" /> Talking: <b>{talker ? called(talkerName, talker) : 'unknown radio'}</b>
    </span>
  );
}
