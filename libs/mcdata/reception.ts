/** What a client reports of one message that it has received: TS 24.282 clauses 9.3.2.4 to 9.3.2.6 and 12.3. */
import type { Disposition, DispositionRequest } from './messages.js';

/** `holding`: TFS3 runs, in the hope that one report can say both DELIVERED and READ. */
export type ReceptionState = 'storing' | 'holding' | 'unread' | 'read';

export type ReceptionInput = 'stored' | 'read' | 'TFS3';

export interface ReceptionOutcome {
  state: ReceptionState;
  report?: Disposition;
}

export function stepReception(
  state: ReceptionState,
  input: ReceptionInput,
  request: DispositionRequest | undefined,
): ReceptionOutcome {
  switch (input) {
    case 'stored':
      if (state !== 'storing') return { state };
      if (request === 'DELIVERY_AND_READ') return { state: 'holding' };
      return { state: 'unread', report: request === 'DELIVERY' ? 'DELIVERED' : undefined };
    case 'TFS3':
      return state === 'holding' ? { state: 'unread', report: 'DELIVERED' } : { state };
    case 'read':
      return { state: 'read', report: state === 'read' ? undefined : reportOnReading(state !== 'unread', request) };
  }
}

function reportOnReading(owesDelivery: boolean, request: DispositionRequest | undefined): Disposition | undefined {
  if (request === 'DELIVERY') return owesDelivery ? 'DELIVERED' : undefined;
  return request && (request === 'DELIVERY_AND_READ' && owesDelivery ? 'DELIVERED_AND_READ' : 'READ');
}
