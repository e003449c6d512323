import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import type { SubscribeResponse } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { jsonOf, messageType } from '../schema.js';

type ItemKind = NonNullable<SubscribeResponse['item']>['$case'];

const FIELDS = messageType('SubscribeResponse').field;
const TYPES = { event: messageType('Event'), notice: messageType('Notice'), checkpoint: messageType('Checkpoint') };

/** One item of a subscription. Each of its forms is made once, however many subscribers get it. */
export class SubscriptionItem {
  readonly kind: ItemKind;
  /** Empty for a notice. */
  readonly cursor: string;
  readonly #bytes: Uint8Array;
  #response: Buffer | undefined;
  #json: string | undefined;

  constructor(kind: ItemKind, bytes: Uint8Array, cursor = '') {
    this.kind = kind;
    this.cursor = cursor;
    this.#bytes = bytes;
  }

  /** As an encoded `SubscribeResponse`. */
  get response(): Buffer {
    this.#response ??= Buffer.from(
      new BinaryWriter()
        .tag(FIELDS[this.kind]?.number ?? 0, WireType.LengthDelimited)
        .bytes(this.#bytes)
        .finish(),
    );
    return this.#response;
  }

  /** The event, notice or checkpoint itself, on one line. */
  get json(): string {
    this.#json ??= JSON.stringify(jsonOf(TYPES[this.kind], this.#bytes));
    return this.#json;
  }
}
