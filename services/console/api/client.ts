import type { RefusalReason } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { CommandRequest, Json, Refusal } from './json.js';

/** Longer than a command's own deadline, so that the dispatcher's answer is the one that is shown. */
const TIMEOUT_MS = 10_000;
/** The Date header counts whole seconds, so a smaller difference says nothing. */
const CLOCK_TOLERANCE_MS = 3000;

export class ApiError extends Error {
  readonly reason: RefusalReason;

  constructor({ reason, message }: Refusal) {
    super(message);
    this.reason = reason;
  }
}

export function apiErrorOf(error: unknown): ApiError {
  if (error instanceof ApiError) return error;
  return new ApiError({ reason: 'REFUSAL_REASON_UNAVAILABLE', message: 'the dispatcher did not answer' });
}

/** The dispatcher's HTTP API, as one signed-in person. */
export class Client {
  readonly #token: string;
  readonly #onUnauthenticated: () => void;
  #clockOffsetMs = 0;

  constructor(token: string, onUnauthenticated: () => void) {
    this.#token = token;
    this.#onUnauthenticated = onUnauthenticated;
  }

  /** By the dispatcher's clock, however wrong the browser's is. */
  now(): number {
    return Date.now() + this.#clockOffsetMs;
  }

  async get<Message>(path: string, query?: URLSearchParams): Promise<Json<Message>> {
    return (await this.open(path, query, { signal: AbortSignal.timeout(TIMEOUT_MS) })).json();
  }

  async send(request: CommandRequest, idempotencyKey: string): Promise<void> {
    await this.open('v1/commands', undefined, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ ...request, idempotencyKey }),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
  }

  /** A browser cannot give a WebSocket a header, so the token goes as a subprotocol, in base64url. */
  openSocket(path: string): WebSocket {
    const token = btoa(this.#token).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
    const url = new URL(path, document.baseURI).href.replace(/^http/, 'ws');
    return new WebSocket(url, token ? ['monp.json', `bearer.${token}`] : ['monp.json']);
  }

  /** Answers once the headers are in. `path` is relative, like every URL of the console. */
  async open(path: string, query: URLSearchParams | undefined, init: RequestInit = {}): Promise<Response> {
    const headers = new Headers(init.headers);
    if (this.#token) headers.set('authorization', `Bearer ${this.#token}`);
    const response = await fetch(query ? `${path}?${query}` : path, { ...init, headers });
    const offset = Date.parse(response.headers.get('date') ?? '') - Date.now();
    if (!Number.isNaN(offset)) this.#clockOffsetMs = Math.abs(offset) > CLOCK_TOLERANCE_MS ? offset : 0;
    if (response.ok) return response;
    if (response.status === 401) this.#onUnauthenticated();
    // A proxy's error page is not a refusal.
    const body: Partial<Refusal> | undefined = await response.json().catch(() => undefined);
    throw new ApiError({
      reason: body?.reason ?? 'REFUSAL_REASON_UNAVAILABLE',
      message: body?.message ?? `the dispatcher cannot be reached (HTTP ${response.status})`,
    });
  }
}
