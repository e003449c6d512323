import { ServerInterceptingCall, type ServerInterceptor } from '@grpc/grpc-js';

/** What a stream may have on its way beyond its own buffer. */
const WINDOW_BYTES = 32 * 1024;

/**
 * grpc-js waits for each message to leave before it takes the next, which costs a write and a turn of the event loop
 * each. This lets messages that are already encoded follow at once, so that HTTP/2 sends them together.
 */
export const windowInterceptor: ServerInterceptor = (_method, call) => new WindowedCall(call);

class WindowedCall extends ServerInterceptingCall {
  #unsentBytes = 0;

  override sendMessage(message: unknown, takeNext: () => void): void {
    if (!Buffer.isBuffer(message) || this.#unsentBytes + message.length > WINDOW_BYTES) {
      super.sendMessage(message, takeNext);
      return;
    }
    this.#unsentBytes += message.length;
    super.sendMessage(message, () => {
      this.#unsentBytes -= message.length;
    });
    takeNext();
  }
}
