import { Call, PrivateCall } from '../../../../libs/api/monp/gateway/v1/picture.js';
import { type Press, PressRecord } from '../../../../libs/api/monp/gateway/v1/voice.js';
import { RateLimiter } from '../../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../../libs/timing/units.js';
import { type Caller, hasRole } from '../../access/caller.js';
import { seesEntry, seesRelay } from '../../access/scope.js';
import { entryCell, entryOf, type PictureEntry } from '../../picture/entries.js';
import { getRelay, RELAYS } from '../../picture/relays.js';
import { asRefused, invalid, quote, Refused } from '../../refusal.js';
import type { Replica } from '../../replica.js';
import { transact } from '../../store/transaction.js';
import { checkRelayId } from '../admit.js';

const MAX_ID_CHARACTERS = 64;
const MAX_PRIORITY = 255;

/** Decides who may ask for the floor in which call, and logs it. */
export class PressAuthorizer {
  readonly #replica: Replica;
  readonly #forbidden: RateLimiter;

  constructor(replica: Replica) {
    this.#replica = replica;
    this.#forbidden = RateLimiter.steady(replica.limits.forbiddenCommandsPerMinute, MINUTE_MS);
  }

  /** Answers with the call, unless the picture has none such. Throws a `Refused`. */
  async admit(caller: Caller, press: Press): Promise<PictureEntry | undefined> {
    checkRelayId('press.relay_id', press.relayId);
    for (const [field, id] of [
      ['press.talk_id', press.talkId],
      ['press.call_id', press.callId],
    ] as const) {
      if (id.length > MAX_ID_CHARACTERS) throw invalid(field, `at most ${MAX_ID_CHARACTERS} characters`, id);
    }
    if (press.priority > MAX_PRIORITY)
      throw invalid('press.priority', `at most ${MAX_PRIORITY}`, String(press.priority));

    const { call, seesItsRelay } = await this.#find(caller, press);
    const forbid = (why: string): Refused => {
      const refused = new Refused('FORBIDDEN', `token ${caller.name} ${why}`);
      if (this.#forbidden.take(caller.name)) this.log(caller, press, call, { refusal: refused.refusal });
      return refused;
    };
    if (!hasRole(caller, 'operator')) throw forbid(`is a ${caller.role}'s, and talking takes an operator's`);
    if (call && !seesEntry(caller, call, seesItsRelay))
      throw forbid(`is not for the group of call ${quote(press.callId)}`);
    return call;
  }

  /** The floor does not wait for the log. */
  log(caller: Caller, { relayId, callId }: Press, call: PictureEntry | undefined, outcome: Partial<PressRecord>): void {
    const { store, limitedLog, log } = this.#replica;
    const { groupId, userId } = { groupId: '', userId: '', ...call?.value };
    const value = { ...PressRecord.create({ caller: caller.name, callId }), ...outcome };
    transact(store, async (transaction) => {
      transaction.log({ occurredAt: new Date(), relayId, groupId, userId, kind: { $case: 'talkPressed', value } });
    }).catch((error: unknown) => limitedLog.warn({ cause: asRefused(error, log).message }, 'cannot log a press'));
  }

  #find(
    caller: Caller,
    { relayId, callId: id }: Press,
  ): Promise<{ call: PictureEntry | undefined; seesItsRelay: boolean }> {
    const cells = [
      entryCell({ $case: 'call', value: Call.create({ relayId, id }) }),
      entryCell({ $case: 'privateCall', value: PrivateCall.create({ relayId, id }) }),
    ];
    return transact(this.#replica.store, async (transaction) => {
      await transaction.load([...cells, RELAYS.cell(relayId)]);
      const record = cells.map((cell) => transaction.get(cell)).find((found) => found !== undefined);
      return { call: record && entryOf(record), seesItsRelay: seesRelay(caller, getRelay(transaction, relayId)) };
    });
  }
}
