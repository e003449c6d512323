import type { JSX } from 'preact';
import { Icon, type IconName } from '../parts/icon.js';
import { useCell } from '../state/cell.js';
import { useDesk } from '../state/desk.js';
import { floorInWords, talkObstacle } from '../view/floor.js';
import { sentence, type Tone } from '../view/format.js';

/** How a press stands; else what is wrong with voice; else where Space talks. It is in sight in every view. */
export function VoiceStatus(): JSX.Element {
  const { voice, canAct } = useDesk();
  const floor = useCell(voice.pushToTalk.floor);
  const status = useCell(voice.line.status);
  const selected = useCell(voice.selected);
  const listenProblem = useCell(voice.listenProblem);
  const obstacle = canAct || status === 'lost' ? talkObstacle(status, isSecureContext) : '';

  const say = (tone: Tone, words: string, icon: IconName = tone): JSX.Element => (
    <p class={`row voice-status ${tone}`} role="status" title={words}>
      {words && <Icon name={icon} />}
      <span class="line">{words}</span>
    </p>
  );
  if (floor) {
    const { tone, words } = floorInWords(floor, floor.channel.name);
    return say(tone, words, tone === 'warning' ? tone : 'microphone');
  }
  if (listenProblem && status !== 'lost') return say('warning', sentence(`Not listening: ${listenProblem}`));
  if (obstacle) return say('warning', obstacle);
  return say('quiet', selected ? `Hold Space to talk to ${selected.name}` : '', 'microphone');
}
