import type { ComponentChildren, JSX } from 'preact';
import { useConsole } from '../state/console-state.js';

interface Props {
  children: ComponentChildren;
  onPress(): unknown;
  look?: 'primary' | 'danger';
  unavailable?: boolean;
}

/** A button that gives a command. A viewer sees none. It is never `disabled`, which would drop the keyboard's focus. */
export function Action({ children, onPress, look, unavailable = false }: Props): JSX.Element | null {
  if (!useConsole().canAct) return null;
  // The first click of a double click may have turned "Start" into "Leave".
  const onClick = ({ detail }: MouseEvent): unknown => !unavailable && detail < 2 && onPress();
  return (
    <button type="button" class={look} aria-disabled={unavailable} onClick={onClick}>
      {children}
    </button>
  );
}
