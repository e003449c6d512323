import type { JSX } from 'preact';
import { useCell } from '../state/cell.js';
import { useDesk } from '../state/desk.js';
import { dayAndTime, millisOf, stopwatch } from '../view/format.js';

interface Props {
  since: string | undefined;
  format?(ms: number): string;
}

/** Only this much of a card is drawn again each second. */
export function Elapsed({ since, format = stopwatch }: Props): JSX.Element | null {
  const now = useCell(useDesk().now);
  if (!since) return null;
  return (
    <time dateTime={since} title={dayAndTime(millisOf(since))}>
      {format(now - millisOf(since))}
    </time>
  );
}
