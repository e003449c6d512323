import type { JSX } from 'preact';
import { Panel } from '../parts/panel.js';
import { useHeldOrder } from '../parts/use-held-order.js';
import { useConsole } from '../state/console-state.js';
import { privateCallsInOrder } from '../view/private-calls.js';
import { PrivateCallCard } from './private-call-card.js';

export function PrivateCalls(): JSX.Element {
  const { picture, canAct, show } = useConsole();
  const calls = picture.privateCalls.value;
  const { slots, watch } = useHeldOrder(privateCallsInOrder(calls));
  const tools = (
    <>
      <span class="count">{calls.length || ''}</span>
      {canAct && (
        <button type="button" onClick={() => show('radios')}>
          Call a radio
        </button>
      )}
    </>
  );
  return (
    <Panel id="private-calls" title="Private calls" tools={tools} watch={watch} lead={slots[0]?.item.key}>
      {slots.map(({ item, gone }) => (
        <PrivateCallCard key={item.key} call={item.call} gone={gone} />
      ))}
      {slots.length === 0 && <p class="empty">No private calls.</p>}
    </Panel>
  );
}
