import { useEffect } from 'preact/hooks';
import type { VoiceController } from '../voice/voice-controller.js';

/** Space is theirs. */
const TYPING = 'input, textarea, select, dialog';

/** Space talks on the selected card; and whatever could hide the end of a hold ends it. */
export function useTalkKeys(voice: VoiceController): void {
  useEffect(() => {
    const stopping = new AbortController();
    const on = <Name extends keyof DocumentEventMap>(name: Name, act: (event: DocumentEventMap[Name]) => void): void =>
      document.addEventListener(name, act, { signal: stopping.signal });
    const { pushToTalk } = voice;
    const cancel = (): void => pushToTalk.cancel();
    const isTalkKey = ({ code, target }: KeyboardEvent): boolean =>
      code === 'Space' && voice.selected.value !== undefined && !(target instanceof Element && target.closest(TYPING));

    on('keydown', (event) => {
      // macOS reports no key going up while Command is down.
      if (event.metaKey) return cancel();
      if (!isTalkKey(event) || event.altKey || event.ctrlKey) return;
      // It must not also press the button that has the focus, which may be "Hang up".
      event.preventDefault();
      if (!event.repeat && voice.selected.value) voice.talk(voice.selected.value, event.code);
    });
    on('keyup', (event) => {
      if (isTalkKey(event)) event.preventDefault();
      pushToTalk.letGo(event.code);
    });
    on('pointerup', ({ pointerId }) => pushToTalk.letGo(`pointer ${pointerId}`));
    on('pointercancel', ({ pointerId }) => pushToTalk.letGo(`pointer ${pointerId}`));
    on('contextmenu', ({ defaultPrevented }) => defaultPrevented || cancel());
    on('visibilitychange', cancel);
    window.addEventListener('blur', cancel, { signal: stopping.signal });
    return () => stopping.abort();
  }, [voice]);
}
