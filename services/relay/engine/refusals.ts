import type { Refusal, RefusalReason } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { Refusal as MachineRefusal } from '../../../libs/calls/machine.js';

type Unprefixed<Name> = Name extends `REFUSAL_REASON_${infer Rest}` ? Rest : never;
type Reason = Unprefixed<RefusalReason>;

const REASONS: Record<MachineRefusal['code'], Reason> = {
  'wrong-state': 'WRONG_STATE',
  unsupported: 'WRONG_STATE',
  'not-authorised': 'FORBIDDEN',
  'limit-reached': 'LIMIT_REACHED',
};

export function refusal(reason: Reason, message: string): Refusal {
  return { reason: `REFUSAL_REASON_${reason}`, message };
}

export function refusalOf({ code, message }: MachineRefusal): Refusal {
  return refusal(REASONS[code], message);
}
