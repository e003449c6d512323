import type { ComponentChildren, JSX } from 'preact';
import { useCell } from '../state/cell.js';
import { useDesk } from '../state/desk.js';
import { type Channel, floorInWords } from '../view/floor.js';
import { includes } from '../voice/hearing.js';
import { Icon } from './icon.js';

interface Props {
  channel: Channel;
  /** There is a call to talk in. */
  live: boolean;
  children?: ComponentChildren;
}

/** Listen and Talk. A viewer gets the first only. */
export function VoiceButtons({ channel, live, children }: Props): JSX.Element {
  const { voice, canAct } = useDesk();
  const heard = includes(useCell(voice.hearing.wanted), channel);
  return (
    <div class="voice">
      <button type="button" aria-pressed={heard} onClick={() => voice.hearing.set(channel, !heard)}>
        <Icon name={heard ? 'sound' : 'muted'} /> Listen
      </button>
      {canAct && <TalkButton channel={channel} live={live} />}
      {children}
    </div>
  );
}

/** It only takes hold. `useTalkKeys` lets go, so that a button that vanishes under the finger leaves nothing on. */
function TalkButton({ channel, live }: Props): JSX.Element {
  const { voice } = useDesk();
  const floor = useCell(voice.pushToTalk.floor);
  const own = floor?.channel.key === channel.key ? floor : undefined;
  return (
    <button
      type="button"
      class="talk"
      title="Hold to talk"
      data-floor={own?.state}
      aria-disabled={!live && !own}
      onPointerDown={({ button, pointerId }) => button === 0 && voice.talk(channel, `pointer ${pointerId}`)}
      onKeyDown={({ key, code, repeat }) => key === 'Enter' && !repeat && voice.talk(channel, code)}
      onContextMenu={(event) => event.preventDefault()}
    >
      {own ? (
        floorInWords(own, channel.name).label
      ) : (
        <>
          <Icon name="microphone" /> Talk
        </>
      )}
    </button>
  );
}
