import type { JSX } from 'preact';
import { useConsole } from '../state/console-state.js';
import { dayAndTime, millisOf, stopwatch } from '../view/format.js';

interface Props {
  since: string | undefined;
  format?(ms: number): string;
}

/** Only this much of a card is drawn again each second. */
export function Elapsed({ since, format = stopwatch }: Props): JSX.Element | null {
  const now = useConsole().now.value;
  if (!since) return null;
  return (
    <time dateTime={since} title={dayAndTime(millisOf(since))}>
      {format(now - millisOf(since))}
    </time>
  );
}
