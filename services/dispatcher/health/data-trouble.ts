import type { DataTrouble } from '../../../libs/redis/resilient.js';
import type { Replica } from '../replica.js';
import { transact } from '../store/transaction.js';
import { DATA_LOSS_WARNING_MS, type Warnings } from './warnings.js';

/** Warns of what is wrong with the dispatcher's own Redis, and gives the job that logs it as soon as it can. */
export function reportDataTrouble(
  { store }: Replica,
  warnings: Warnings,
  { message, isVolatile }: DataTrouble,
): () => Promise<void> {
  const kind = isVolatile ? 'KIND_NOT_DURABLE' : 'KIND_DATA_DAMAGED';
  const warning = { kind, incomplete: false, message: `at the dispatcher, ${message}`, relayId: '' } as const;
  warnings.raise(warning, isVolatile ? Infinity : DATA_LOSS_WARNING_MS);
  let isLogged = false;
  return async () => {
    if (isLogged) return;
    const value = { count: 0, atLeast: true, cause: message };
    await transact(store, async (transaction) =>
      transaction.log({ relayId: '', urgent: true, kind: { $case: 'eventsLost', value } }),
    );
    isLogged = true;
  };
}
