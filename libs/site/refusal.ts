import type { Refusal, RefusalReason } from '../api/monp/gateway/v1/commands.js';

type Unprefixed<Name> = Name extends `REFUSAL_REASON_${infer Rest}` ? Rest : never;
export type Reason = Unprefixed<RefusalReason>;

export function refusal(reason: Reason, message: string): Refusal {
  return { reason: `REFUSAL_REASON_${reason}`, message };
}
