import captureUrl from './capture.js?worker&url';

/** Opening takes a moment, which a quick reply should not have to wait for. */
const LINGER_MS = 30_000;

interface Listener {
  onFrame(samples: Float32Array): void;
  onUnplugged(): void;
}

/** The device, which is open only around a press. */
export class Microphone {
  readonly #context: AudioContext;
  readonly #listener: Listener;
  #capture: AudioWorkletNode | undefined;
  #source: Promise<MediaStreamAudioSourceNode> | undefined;
  #lingering: number | undefined;

  constructor(context: AudioContext, listener: Listener) {
    this.#context = context;
    this.#listener = listener;
  }

  /** Rejects as `getUserMedia` does. */
  async open(): Promise<void> {
    clearTimeout(this.#lingering);
    this.#source ??= this.#connect();
    const source = this.#source;
    await source.catch((error: unknown) => {
      if (source === this.#source) this.#source = undefined;
      throw error;
    });
  }

  closeSoon(): void {
    clearTimeout(this.#lingering);
    this.#lingering = window.setTimeout(() => this.close(), LINGER_MS);
  }

  close(): void {
    clearTimeout(this.#lingering);
    const stop = (source: MediaStreamAudioSourceNode): void => {
      source.disconnect();
      for (const track of source.mediaStream.getTracks()) track.stop();
    };
    this.#source?.then(stop, () => undefined);
    this.#source = undefined;
  }

  async #connect(): Promise<MediaStreamAudioSourceNode> {
    await this.#context.audioWorklet.addModule(captureUrl);
    const options = { numberOfOutputs: 0, channelCount: 1, channelCountMode: 'explicit' } as const;
    this.#capture ??= new AudioWorkletNode(this.#context, 'capture', options);
    this.#capture.port.onmessage = ({ data }) => this.#listener.onFrame(data);
    const mediaStream = await navigator.mediaDevices.getUserMedia({ audio: true });
    mediaStream.getTracks()[0]?.addEventListener('ended', () => {
      this.close();
      this.#listener.onUnplugged();
    });
    const source = new MediaStreamAudioSourceNode(this.#context, { mediaStream });
    source.connect(this.#capture);
    return source;
  }
}
