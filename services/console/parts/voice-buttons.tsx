import type { ComponentChildren, JSX } from 'preact';
import { useConsole } from '../state/console-state.js';
import { pressInWords, type TalkTarget } from '../view/floor.js';
import { includes } from '../voice/listening.js';
import { Icon } from './icon.js';

interface Props {
  target: TalkTarget;
  /** There is a call to talk in. */
  live: boolean;
  children?: ComponentChildren;
}

/** Listen and Talk. A viewer gets the first only. */
export function VoiceButtons({ target, live, children }: Props): JSX.Element {
  const { voice, canAct } = useConsole();
  const heard = includes(voice.listening.wanted.value, target);
  return (
    <div class="voice">
      <button type="button" aria-pressed={heard} onClick={() => voice.listening.set(target, !heard)}>
        <Icon name={heard ? 'sound' : 'muted'} /> Listen
      </button>
      {canAct && <TalkButton target={target} live={live} />}
      {children}
    </div>
  );
}

/** It only takes hold. `useTalkKeys` lets go, so that a button that vanishes under the finger leaves nothing on. */
function TalkButton({ target, live }: Props): JSX.Element {
  const { voice } = useConsole();
  const press = voice.pushToTalk.state.value;
  const own = press?.target.key === target.key ? press : undefined;
  return (
    <button
      type="button"
      class="talk"
      title="Hold to talk"
      data-floor={own?.state}
      aria-disabled={!live && !own}
      onPointerDown={({ button, pointerId }) => button === 0 && voice.talk(target, `pointer ${pointerId}`)}
      onKeyDown={({ key, code, repeat }) => key === 'Enter' && !repeat && voice.talk(target, code)}
      onContextMenu={(event) => event.preventDefault()}
    >
      {own ? (
        pressInWords(own, target.name).label
      ) : (
        <>
          <Icon name="microphone" /> Talk
        </>
      )}
    </button>
  );
}
