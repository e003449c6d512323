import { type LinkRequest, LinkRequests, type LinkResponse } from '../../api/monp/gateway/v1/uplink.js';
import { Packer } from '../../uplink/packets.js';
import { Window } from './window.js';

export type Request = NonNullable<LinkRequest['message']>;

/** The dispatcher answers each of these requests once, and in order. */
const ANSWERS = {
  emergencies: 'emergenciesStored',
  picture: 'pictureStored',
  events: 'mark',
  uploadPart: 'uploadPartTaken',
} as const;
const ANSWER_KINDS = new Set<string>(Object.values(ANSWERS));
const MAX_BATCH_OCTETS = 64 * 1024;
/** A shorter text says little about how well a batch compresses. */
const SAMPLE_OCTETS = 512;
/** Deflate is not counted on for more than this, since the next batch may be less regular than the last. */
const MAX_COMPRESSION = 8;

/** Puts requests on the stream, compressed if the dispatcher takes that, and counts them against the window. */
export class Sender {
  readonly window = new Window();
  readonly #write: (request: Request) => void;
  readonly #packer: Packer | undefined;
  #compression = 1;

  constructor(write: (request: Request) => void, takesPackets: boolean) {
    this.#write = write;
    this.#packer = takesPackets ? new Packer() : undefined;
  }

  /** How much of changes or events makes a flight, once compressed. */
  get batchOctets(): number {
    return Math.min(this.window.flightOctets * this.#compression, MAX_BATCH_OCTETS);
  }

  send(requests: Request[]): void {
    const text = LinkRequests.encode({ requests: requests.map((message) => ({ message })) }).finish();
    const packets = this.#packer?.pack(text);
    for (const request of packets?.map((value) => ({ $case: 'packet', value }) as const) ?? requests) {
      this.#write(request);
    }
    const octets = packets?.reduce((sum, { deflated }) => sum + deflated.length, 0) ?? text.length;
    if (text.length >= SAMPLE_OCTETS) this.#compression = Math.min(text.length / octets, MAX_COMPRESSION);
    const answers = requests.filter(({ $case }) => $case in ANSWERS).length;
    const isUrgent = requests[0]?.$case === 'emergencies';
    if (answers > 0) this.window.onSent({ octets, answers, isUrgent }, performance.now());
  }

  /** Takes every response. */
  hear({ $case }: NonNullable<LinkResponse['message']>): void {
    if (ANSWER_KINDS.has($case)) this.window.onAnswer(performance.now());
  }
}
