/** The opening of the WebSocket, as far as the rest of the HTTP server must know of it. */
import { type IncomingHttpHeaders, IncomingMessage } from 'node:http';

export const VOICE_PATH = '/v1/voice';

/** A browser cannot set headers on a WebSocket, so it offers its token as the subprotocol `bearer.BASE64URL`. */
export function authorizationOf(headers: IncomingHttpHeaders): string | undefined {
  const encoded = /(?:^|,) *bearer\.([\w-]+) *(?:,|$)/.exec(headers['sec-websocket-protocol'] ?? '')?.[1];
  return headers.authorization ?? (encoded && `Bearer ${Buffer.from(encoded, 'base64url')}`);
}

/**
 * Once anything listens for upgrades, Node takes every request that offers one away from the ordinary routes. Some
 * HTTP clients offer h2c with each request, so only the WebSocket's own opening may count as an upgrade.
 */
export class VoiceAwareRequest extends IncomingMessage {
  declare private offersUpgrade: boolean;

  get upgrade(): boolean {
    return this.offersUpgrade && this.url?.split('?')[0] === VOICE_PATH;
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}
