import { useLayoutEffect } from 'preact/hooks';
import { useCell } from '../state/cell.js';
import { useDesk } from '../state/desk.js';
import type { Channel } from '../view/floor.js';

interface Selectable {
  'aria-current': boolean;
  tabIndex: -1;
  onPointerDown(): void;
  onFocusIn(): void;
}

/** For a card. The one that was last clicked, or had the focus, is where Space talks. */
export function useSelection(channel: Channel): Selectable {
  const { voice, canAct } = useDesk();
  const selected = useCell(voice.selected)?.key === channel.key;
  const select = (): void => {
    if (canAct) voice.selected.value = channel;
  };
  // A tile may come to act through another relay.
  useLayoutEffect(() => {
    if (selected) select();
  }, [channel.relayId]);
  return { 'aria-current': selected, tabIndex: -1, onPointerDown: select, onFocusIn: select };
}
