import type { JSX } from 'preact';
import { Panel } from '../parts/panel.js';
import { useHeldOrder } from '../parts/use-held-order.js';
import { useConsole } from '../state/console-state.js';
import { alarmsInOrder, isUntaken } from '../view/alarms.js';
import { AlarmCard } from './alarm-card.js';

const MAX_CARDS = 200;

/** The open alarms, the most urgent first. attention/attention.ts makes the sound. */
export function Alarms(): JSX.Element {
  const { picture, connection } = useConsole();
  const alarms = picture.alarms.value;
  const live = connection.status.value.state === 'live';
  const { slots, watch } = useHeldOrder(alarmsInOrder(alarms).slice(0, MAX_CARDS));
  const untaken = alarms.filter(isUntaken).length;
  const top = slots[0]?.item;
  const counts = (
    <>
      <span class="count">{alarms.length > 0 && `${alarms.length} open`}</span>
      <span role="alert">{untaken > 0 && <strong class="untaken">{untaken} not taken</strong>}</span>
    </>
  );
  return (
    <Panel id="alarms" title="Alarms" tools={counts} watch={watch} lead={top && isUntaken(top.alarm) ? top.key : ''}>
      {slots.map(({ item, gone }) => (
        <AlarmCard key={item.key} alarm={item.alarm} gone={gone} />
      ))}
      {slots.length === 0 && (
        <p class="empty">{live ? 'No open alarms.' : 'Not known until the dispatcher answers in full.'}</p>
      )}
      {alarms.length > MAX_CARDS && (
        <p class="more">{alarms.length - MAX_CARDS} more appear as these are dealt with.</p>
      )}
    </Panel>
  );
}
