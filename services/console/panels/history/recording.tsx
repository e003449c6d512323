import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { apiErrorOf } from '../../api/client.js';
import type { Burst } from '../../api/json.js';
import { IconButton } from '../../parts/icon-button.js';
import { useConsole } from '../../state/console-state.js';
import { millisOf, sentence } from '../../view/format.js';
import { saveFile, stampOf } from './save-file.js';

interface Props {
  burst: Burst;
  /** An empty one says that the last is over. */
  onProblem(problem: string): void;
}

/** Plays and saves what was said. */
export function Recording({ burst: { id, startedAt }, onProblem }: Props): JSX.Element {
  const { client, voice } = useConsole();
  const { loudspeaker } = voice;
  const playing = loudspeaker.replaying.value === id;
  // Nothing plays on once its stop button has gone.
  useEffect(() => () => loudspeaker.replaying.value === id && loudspeaker.stopReplay(), [loudspeaker, id]);

  const withWav = (use: (wav: Promise<Response>) => Promise<void>): void => {
    onProblem('');
    use(client.open(`v1/recordings/${encodeURIComponent(id)}.wav`, undefined)).catch((error) =>
      onProblem(sentence(`No recording: ${apiErrorOf(error).message}`)),
    );
  };
  return (
    <>
      <IconButton
        icon={playing ? 'stop' : 'play'}
        label={playing ? 'Stop' : 'Play'}
        onClick={() => (playing ? loudspeaker.stopReplay() : withWav((wav) => loudspeaker.replay(id, wav)))}
      />
      <IconButton
        icon="download"
        label="Download WAV"
        onClick={() => withWav((wav) => saveFile(wav, `talk-${stampOf(millisOf(startedAt))}.wav`))}
      />
    </>
  );
}
