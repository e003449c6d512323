import { setTimeout as sleep } from 'node:timers/promises';
import type { VoiceHello, VoiceRequest } from '../../api/monp/gateway/v1/voice_uplink.js';
import type { Logger } from '../../logging/logger.js';
import { Backoff } from '../../timing/backoff.js';
import { type Dialler, REDIAL } from '../uplink/dialler.js';
import type { Uplink } from '../uplink/uplink.js';
import { type VoiceListener, VoiceStream } from './stream.js';

export interface VoiceUplinkParts {
  hello: Omit<VoiceHello, 'servedAs'>;
  dialler: Dialler;
  /** The one for signalling. */
  uplink: Uplink;
  onMessage: VoiceListener;
  /** `signal` aborts when that stream is lost. */
  onOpened: (signal: AbortSignal) => void;
  log: Logger;
}

/** Keeps a voice stream to the dispatcher, on a connection of its own so that signalling never waits behind speech. */
export class VoiceUplink {
  readonly #parts: VoiceUplinkParts;
  readonly #closing = new AbortController();
  readonly #backoff = new Backoff(REDIAL);
  #stream: VoiceStream | undefined;
  #welcomed: AbortController | undefined;
  #hasWarned = false;
  #servedAs: string | undefined;

  constructor(parts: VoiceUplinkParts) {
    this.#parts = parts;
  }

  get connected(): boolean {
    return this.#welcomed !== undefined;
  }

  /** Answers false if the message was dropped. */
  send(message: VoiceRequest['message']): boolean {
    return this.connected && this.#stream?.send(message) === true;
  }

  /** To be called for each new link, with the ID that it is served under. The first call starts dialling. */
  follow(servedAs: string): void {
    const before = this.#servedAs;
    this.#servedAs = servedAs;
    if (before === undefined) void this.#run();
    else if (before !== servedAs) this.#stream?.close(`the relay is now served as ${servedAs}`);
  }

  close(): void {
    this.#closing.abort();
    this.#stream?.close('the relay is stopping');
    this.#lose();
  }

  async #run(): Promise<void> {
    const { dialler, uplink, log } = this.#parts;
    const { signal } = this.#closing;
    for (let cause = ''; !signal.aborted; ) {
      // Without a link, the ID that this relay was served under may have gone to another.
      if (uplink.connected) cause = await this.#connect().catch(String);
      await sleep(this.#backoff.nextMs(), undefined, { signal }).catch(() => {});
      // When both are down, the link has said why.
      if (signal.aborted || this.#hasWarned || !uplink.connected) continue;
      this.#hasWarned = true;
      log.warn({ cause: dialler.explain(cause) }, 'The voice stream is down');
    }
  }

  async #connect(): Promise<string> {
    const { hello, dialler, onMessage, onOpened, log } = this.#parts;
    const client = dialler.dial();
    try {
      this.#stream = new VoiceStream(client.voice());
      return await this.#stream.run({ ...hello, servedAs: this.#servedAs }, (message, isLate) => {
        onMessage(message, isLate);
        if (message.$case !== 'welcome' || this.#welcomed) return;
        this.#welcomed = new AbortController();
        this.#backoff.reset();
        this.#hasWarned = false;
        log.info('The voice stream is up');
        onOpened(this.#welcomed.signal);
      });
    } finally {
      this.#lose();
      client.close();
    }
  }

  #lose(): void {
    const welcomed = this.#welcomed;
    this.#welcomed = undefined;
    welcomed?.abort();
  }
}
