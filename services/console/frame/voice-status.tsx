import type { JSX } from 'preact';
import { Icon, type IconName } from '../parts/icon.js';
import { useConsole } from '../state/console-state.js';
import { pressInWords, talkObstacle } from '../view/floor.js';
import { sentence, type Tone } from '../view/format.js';

/** How a press stands; else what is wrong with voice; else where Space talks. It is in sight in every view. */
export function VoiceStatus(): JSX.Element {
  const { voice, canAct } = useConsole();
  const press = voice.pushToTalk.state.value;
  const status = voice.socket.status.value;
  const selected = voice.selected.value;
  const listenProblem = voice.listenProblem.value;
  const obstacle = canAct || status === 'lost' ? talkObstacle(status, isSecureContext) : '';

  const say = (tone: Tone, words: string, icon: IconName = tone): JSX.Element => (
    <p class={`row voice-status ${tone}`} role="status" title={words}>
      {words && <Icon name={icon} />}
      <span class="one-line">{words}</span>
    </p>
  );
  if (press) {
    const { tone, words } = pressInWords(press, press.target.name);
    return say(tone, words, tone === 'warning' ? tone : 'microphone');
  }
  if (listenProblem && status !== 'lost') return say('warning', sentence(`Not listening: ${listenProblem}`));
  if (obstacle) return say('warning', obstacle);
  return say('quiet', selected ? `Hold Space to talk to ${selected.name}` : '', 'microphone');
}
