import { useEffect } from 'preact/hooks';
import type { ConsoleState, View } from '../state/console-state.js';

/** With Alt. Each only moves the focus or the view, so that no slip of the hand gives a command. */
const SHORTCUTS: Record<string, { view?: View; focus: string }> = {
  KeyA: { focus: '.alarms' },
  KeyP: { focus: '.private-calls' },
  KeyG: { view: 'overview', focus: '.groups' },
  KeyM: { view: 'map', focus: '.map' },
  KeyR: { view: 'radios', focus: '.radios' },
  KeyT: { view: 'messages', focus: '.messages' },
  KeyH: { view: 'history', focus: '.history' },
};

/** The best place to start in a panel, of those that it has. */
const STARTS = ['[data-urgent=true] .actions button', 'input[type=search]', '.body, .plot'];

export function useShortcuts(app: ConsoleState): void {
  useEffect(() => {
    const onKeyDown = (event: KeyboardEvent): void => {
      const shortcut = SHORTCUTS[event.code];
      if (!shortcut || !event.altKey || event.ctrlKey || event.metaKey || app.question.value) return;
      event.preventDefault();
      if (shortcut.view) app.show(shortcut.view);
      // After the view has been drawn.
      queueMicrotask(() => {
        const panel = document.querySelector(`.panel${shortcut.focus}`);
        STARTS.map((start) => panel?.querySelector<HTMLElement>(start))
          .find(Boolean)
          ?.focus();
      });
    };
    document.addEventListener('keydown', onKeyDown);
    return () => document.removeEventListener('keydown', onKeyDown);
  }, [app]);
}
