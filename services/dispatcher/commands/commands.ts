import { randomUUID } from 'node:crypto';
import type { SendCommandRequest, SendCommandResponse } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { RelayCommand } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { Caller } from '../access/caller.js';
import { forbiddenCommand } from '../access/scope.js';
import { type AlarmAction, handleAlarm, isAlarmAction } from '../alarms/handling.js';
import { markRead } from '../messages/reading.js';
import { noteSender } from '../messages/sending.js';
import { findRelay, LEASES } from '../picture/relays.js';
import { asRefused, quote, Refused, shuttingDown } from '../refusal.js';
import type { Replica } from '../replica.js';
import { encode } from '../schema.js';
import { readRecord, writeRecord } from '../store/records.js';
import { type Transaction, transact } from '../store/transaction.js';
import { auditDetailsOf } from './audit.js';
import { chooseForMessage, chooseRelay, soleRelay } from './choose-relay.js';
import { findAlerts, runCloseAlert } from './close-alert.js';
import {
  ANSWERS_CHANNEL,
  type Answer,
  type Claim,
  claimCell,
  commandIdOf,
  type Delivery,
  deliveryChannel,
  type Outcome,
  recordSilence,
  refusedAs,
  settleClaim,
} from './outcomes.js';
import { type Action, validateCommand } from './validate.js';

/** One try of a command. */
interface Attempt {
  id: string;
  caller: Caller;
  commandId: string;
  idempotencyKey: string;
  action: Action;
  /** Empty until chosen, unless the request named one. */
  relayId: string;
  /** By `performance.now()`. */
  deadline: number;
  /** An earlier try may have reached the relay. */
  repeated: boolean;
  /** This try may have reached it. */
  sent: boolean;
}

/** Where a command goes next, and with what. */
interface AddressedDelivery {
  channel: string;
  delivery: Delivery;
}

/** Carries out commands, through whichever replica holds the relay's link. */
export class Commands {
  readonly #replica: Replica;
  readonly #waiting = new Map<Attempt, (outcome: Outcome) => void>();
  readonly #forbidden: RateLimiter;
  #closed = false;

  constructor(replica: Replica) {
    this.#replica = replica;
    this.#forbidden = RateLimiter.steady(replica.limits.forbiddenCommandsPerMinute, MINUTE_MS);
    replica.store.listen(ANSWERS_CHANNEL, (message) => {
      try {
        this.#answer(readRecord<Answer>(message));
      } catch (error) {
        asRefused(error, replica.log);
      }
    });
  }

  async send(caller: Caller, request: SendCommandRequest): Promise<SendCommandResponse> {
    const { action, timeoutMs } = validateCommand(request);
    const idempotencyKey = request.idempotencyKey || randomUUID();
    const attempt: Attempt = {
      id: randomUUID(),
      caller,
      commandId: commandIdOf(caller.name, idempotencyKey, action),
      idempotencyKey,
      action,
      relayId: needsNoRelay(action) ? '' : request.relayId,
      deadline: performance.now() + timeoutMs,
      repeated: false,
      sent: false,
    };
    const { refusal } = await this.#await(attempt, timeoutMs);
    const refused = refusal && Refused.from(refusal);
    this.#replica.metrics.commands.inc({ action: action.$case, outcome: refused?.code ?? 'DONE' });
    if (refusal && attempt.sent && (refused?.code === 'DEADLINE_EXCEEDED' || refused?.code === 'UNAVAILABLE')) {
      const { store, log } = this.#replica;
      // Not awaited, since the silence may be that of Redis.
      recordSilence(store, attempt.commandId, refusal).catch((error: unknown) => asRefused(error, log));
    }
    if (refused) throw refused;
    return { relayId: attempt.relayId, idempotencyKey };
  }

  close(): void {
    this.#closed = true;
    for (const [attempt, settle] of this.#waiting) {
      settle(refusedAs('UNAVAILABLE', `the dispatcher is shutting down; ${howToFindOut(attempt)}`));
    }
  }

  /** Waits from before the claim is read, so that the outcome of an earlier try cannot slip past in between. */
  async #await(attempt: Attempt, timeoutMs: number): Promise<Outcome> {
    const { limits, log } = this.#replica;
    if (this.#closed) throw shuttingDown();
    if (this.#waiting.size >= limits.commandsPerReplica) {
      throw new Refused('LIMIT_REACHED', `${limits.commandsPerReplica} commands are already waiting for an answer`);
    }
    let timer: NodeJS.Timeout | undefined;
    const outcome = await new Promise<Outcome>((settle) => {
      this.#waiting.set(attempt, settle);
      timer = setTimeout(
        () => settle(refusedAs('DEADLINE_EXCEEDED', `no answer came in time; ${howToFindOut(attempt)}`)),
        Math.ceil(timeoutMs),
      );
      this.#start(attempt).then(
        (known) => known && settle(known),
        (error: unknown) => settle({ refusal: asRefused(error, log).refusal }),
      );
    });
    clearTimeout(timer);
    this.#waiting.delete(attempt);
    return outcome;
  }

  /** Answers with the outcome, unless that has to come from the relay. */
  async #start(attempt: Attempt): Promise<Outcome | undefined> {
    const { store } = this.#replica;
    const named = attempt.relayId;
    const step = await transact(store, (transaction) => this.#claim(transaction, attempt, named));
    if (!('delivery' in step)) return step;
    if (!this.#waiting.has(attempt)) return undefined;
    attempt.sent = true;
    try {
      return (await store.publish(step.channel, writeRecord(step.delivery))) ? undefined : offline(attempt);
    } catch {
      return refusedAs('UNAVAILABLE', `the dispatcher lost its Redis; ${howToFindOut(attempt)}`);
    }
  }

  async #claim(transaction: Transaction, attempt: Attempt, named: string): Promise<Outcome | AddressedDelivery> {
    const { store } = this.#replica;
    const { caller, action, commandId } = attempt;
    const cell = claimCell(commandId);
    await transaction.load([cell]);
    const earlier = transaction.get(cell);
    if (earlier && (earlier.commandId !== commandId || (named !== '' && named !== earlier.relayId))) {
      throw new Refused(
        'INVALID_REQUEST',
        `idempotency_key: ${quote(attempt.idempotencyKey)} was used for another command`,
      );
    }

    const audit = auditDetailsOf(caller.name, attempt.idempotencyKey, action);
    const forbidden = await this.#forbid(attempt, earlier?.relayId ?? named);
    if (forbidden)
      return earlier ? forbidden : settleClaim(transaction, { commandId, relayId: named, order: audit }, forbidden);

    if (needsNoRelay(action)) {
      if (earlier?.outcome) return earlier.outcome;
      const refused = isAlarmAction(action)
        ? await handleAlarm(transaction, caller, action)
        : await markRead(transaction, caller, action.value);
      return this.#settleHere(
        transaction,
        attempt,
        { commandId, relayId: '', order: audit },
        { refusal: refused?.refusal },
      );
    }

    // An alert stays closable after its relay has stopped serving the group.
    const alerts =
      action.$case === 'closeAlert' && !earlier ? await findAlerts(store, caller, named, action.value) : [];
    attempt.repeated = earlier !== undefined;
    attempt.relayId =
      earlier?.relayId ??
      soleRelay(alerts.map(({ relayId }) => relayId)) ??
      (await (action.$case === 'sendMessage'
        ? chooseForMessage(store, caller, named, action.value)
        : chooseRelay(store, caller, named, action.value)));
    if (earlier?.outcome) return earlier.outcome;

    const claim: Claim = { ...earlier, commandId, relayId: attempt.relayId, order: audit };
    if (action.$case === 'closeAlert') {
      const outcome = await runCloseAlert(transaction, caller, action.value, alerts[0]);
      return this.#settleHere(transaction, attempt, claim, outcome);
    }
    const sent: Action =
      action.$case === 'sendMessage'
        ? { ...action, value: await noteSender(transaction, caller, action.value) }
        : action;
    const addressed = await this.#address({ ...attempt, action: sent });
    if (!addressed) return offline(attempt);
    transaction.set(cell, claim);
    return addressed;
  }

  /** For a command that the dispatcher has carried out itself, in this transaction. */
  #settleHere(transaction: Transaction, attempt: Attempt, claim: Claim, outcome: Outcome): Outcome {
    if (!this.#waiting.has(attempt)) throw new Refused('DEADLINE_EXCEEDED', 'too late to start');
    return settleClaim(transaction, claim, outcome);
  }

  /** With an empty `relayId`, the relay is yet to be chosen, from those that the caller may use. */
  async #forbid({ caller, action }: Attempt, relayId: string): Promise<Outcome | undefined> {
    const { store, limits } = this.#replica;
    const named = relayId && caller.groups ? { id: relayId, relay: await findRelay(store, relayId) } : undefined;
    const refusal = forbiddenCommand(caller, action, named)?.refusal;
    if (!refusal) return undefined;
    if (this.#forbidden.take(caller.name)) return { refusal };
    const limit = `${limits.forbiddenCommandsPerMinute} forbidden commands a minute`;
    throw new Refused('LIMIT_REACHED', `token ${caller.name} is past ${limit}`);
  }

  /** Reads the lease apart from the claim, because a busy link rewrites it all the time. */
  #address({ id, commandId, action, relayId, deadline }: Attempt): Promise<AddressedDelivery | undefined> {
    const { store, limits } = this.#replica;
    return transact(store, async (transaction) => {
      await transaction.load([LEASES.cell(relayId)]);
      const lease = transaction.get(LEASES.cell(relayId));
      if (!lease || transaction.now - lease.renewedAt > limits.silenceMs) return undefined;
      // Each reading is taken after the one before, so any delay makes the deadline earlier, never later.
      const sinceHeartbeat = Math.min(Math.max(transaction.now - lease.uptimeAt, 0), limits.silenceMs);
      const deadlineUptimeMs = Math.max(Math.floor(lease.uptimeMs + sinceHeartbeat + deadline - performance.now()), 0);
      const command = encode(RelayCommand, { id: commandId, command: { action }, deadlineUptimeMs }).toString('base64');
      return { channel: deliveryChannel(lease.replica), delivery: { attempt: id, link: lease.link, command } };
    });
  }

  #answer(answer: Answer): void {
    for (const [attempt, settle] of this.#waiting) {
      if ('undelivered' in answer) {
        if (answer.undelivered === attempt.id) settle(offline(attempt));
      } else if (answer.commandId === attempt.commandId && answer.relayId === attempt.relayId) {
        settle(answer.outcome);
      }
    }
  }
}

function needsNoRelay(action: Action): action is AlarmAction | Extract<Action, { $case: 'markMessagesRead' }> {
  return isAlarmAction(action) || action.$case === 'markMessagesRead';
}

function offline({ relayId, repeated }: Attempt): Outcome {
  return refusedAs('RELAY_OFFLINE', `relay ${relayId} is offline${repeated ? '; an earlier try may have run' : ''}`);
}

function howToFindOut({ idempotencyKey }: Attempt): string {
  return `the command may have run: send it again with idempotency key ${quote(idempotencyKey)} to find out`;
}
