import { useLayoutEffect } from 'preact/hooks';
import { useConsole } from '../state/console-state.js';
import type { TalkTarget } from '../view/floor.js';

interface Selectable {
  'aria-current': boolean;
  tabIndex: -1;
  onPointerDown(): void;
  onFocusIn(): void;
}

/** For a card. The one that was last clicked, or had the focus, is where Space talks. */
export function useSelection(target: TalkTarget): Selectable {
  const { voice, canAct } = useConsole();
  const selected = voice.selected.value?.key === target.key;
  const select = (): void => {
    if (canAct) voice.selected.value = target;
  };
  // A tile may come to act through another relay.
  useLayoutEffect(() => {
    if (selected) select();
  }, [target.relayId]);
  return { 'aria-current': selected, tabIndex: -1, onPointerDown: select, onFocusIn: select };
}
