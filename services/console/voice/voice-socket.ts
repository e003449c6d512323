import { signal } from '@preact/signals';
import { Backoff } from '../../../libs/timing/backoff.js';
import type { Client } from '../api/client.js';
import type { ConverseRequest, ConverseResponse, VoiceStatus } from '../api/json.js';

/** A status comes every 5 s, so this is two of them missed. */
const SILENCE_MS = 12_000;
/** About two seconds of speech. */
const MAX_UNSENT_BYTES = 96_000;

/** The tab's voice WebSocket. It reconnects until closed. */
export class VoiceSocket {
  /** What the dispatcher can do, while the socket is up. */
  readonly status = signal<VoiceStatus | 'connecting' | 'lost'>('connecting');
  readonly #client: Client;
  readonly #onMessage: (message: ConverseResponse) => void;
  #socket: WebSocket | undefined;
  /** The watchdog while there is a socket, and the next try while there is none. */
  #timer: number | undefined;
  readonly #backoff = new Backoff({ firstMs: 250, longestMs: 3000 });

  constructor(client: Client, onMessage: (message: ConverseResponse) => void) {
    this.#client = client;
    this.#onMessage = onMessage;
    this.#connect();
  }

  get isUp(): boolean {
    return typeof this.status.value === 'object';
  }

  /** Speech that would come too late is dropped. */
  send(request: ConverseRequest): void {
    if (this.#socket?.readyState !== WebSocket.OPEN) return;
    if (request.audio && this.#socket.bufferedAmount > MAX_UNSENT_BYTES) return;
    this.#socket.send(JSON.stringify(request));
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#socket?.close();
    this.#socket = undefined;
  }

  #connect(): void {
    const socket = this.#client.openSocket('v1/voice');
    this.#socket = socket;
    this.#watch();
    socket.addEventListener('message', ({ data }) => socket === this.#socket && this.#receive(JSON.parse(data)));
    socket.addEventListener('close', () => socket === this.#socket && this.#lose());
  }

  #watch(): void {
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(() => this.#lose(), SILENCE_MS);
  }

  #receive(message: ConverseResponse): void {
    this.#watch();
    if (!message.status) this.#onMessage(message);
    // A socket that has lasted until its second status is a good one.
    else if (this.isUp) this.#backoff.reset();
    else this.status.value = message.status;
  }

  #lose(): void {
    this.close();
    this.#timer = window.setTimeout(() => this.#connect(), this.#backoff.nextMs());
    this.status.value = 'lost';
  }
}
