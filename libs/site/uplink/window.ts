/** The queue that routine traffic may keep on the path: a third of the round trip, within these bounds. */
const QUEUE_MS = { least: 40, most: 300 };
/** The first is what 32 kbit/s carries in half a second. */
const WINDOW_OCTETS = { first: 2048, most: 256 * 1024 };
/** Emergency records may have this much in flight however small the window is. About a hundred fit. */
const URGENT_OCTETS = 4096;
/** Several flights share the window, so that the link is not idle while one is answered. */
const FLIGHTS_PER_WINDOW = 5;
const FLIGHT_OCTETS = { least: 512, most: 64 * 1024 };
/** A flight may always be what the path has carried in this time. Smaller ones would only make a busy dispatcher slower. */
const FLIGHT_MS = 25;
/** What gRPC, HTTP/2, TCP and IPv4 add to a message. */
const HEADER_OCTETS = 66;

/** What is sent in one go. */
export interface Flight {
  octets: number;
  /** How many of its messages the dispatcher will answer. At least one. */
  answers: number;
  isUrgent: boolean;
}

interface Sent extends Flight {
  at: number;
  /** All that was in flight once this had been sent. */
  load: number;
}

/**
 * Limits what is sent and unanswered. Sockets and modems take minutes of a narrow link's traffic, and nothing can
 * overtake what they hold. So the window follows the delay, as in LEDBAT (RFC 6817): it is what the path delivers in
 * its shortest round trip and a short queue. It closes when speech or anything else lengthens that queue.
 */
export class Window {
  /** Oldest first, which is how they are answered. */
  readonly #flights: Sent[] = [];
  #size = WINDOW_OCTETS.first;
  #load = 0;
  #urgentLoad = 0;
  #shortestMs = Number.POSITIVE_INFINITY;
  /** In octets a millisecond, since the last answer that was very late. */
  #bestRate = 0;

  /** How much to send in one go. */
  get flightOctets(): number {
    const octets = Math.max(this.#size / FLIGHTS_PER_WINDOW, this.#bestRate * FLIGHT_MS, FLIGHT_OCTETS.least);
    return Math.floor(Math.min(octets, FLIGHT_OCTETS.most));
  }

  /** The shortest so far, or 0 before the first answer. */
  get roundTripMs(): number {
    return Number.isFinite(this.#shortestMs) ? this.#shortestMs : 0;
  }

  /** An empty window always has room, so a link of any speed makes progress. */
  get hasRoom(): boolean {
    return this.#load < this.#size;
  }

  get hasUrgentRoom(): boolean {
    return this.#urgentLoad < Math.max(this.#size, URGENT_OCTETS);
  }

  onSent(flight: Flight, now: number): void {
    const octets = flight.octets + HEADER_OCTETS;
    this.#load += octets;
    if (flight.isUrgent) this.#urgentLoad += octets;
    this.#flights.push({ ...flight, octets, at: now, load: this.#load });
  }

  onAnswer(now: number): void {
    const [flight] = this.#flights;
    if (!flight || --flight.answers > 0) return;
    this.#flights.shift();
    this.#load -= flight.octets;
    if (flight.isUrgent) this.#urgentLoad -= flight.octets;

    const tookMs = Math.max(now - flight.at, 1);
    this.#shortestMs = Math.min(this.#shortestMs, tookMs);
    const rate = flight.load / tookMs;
    this.#bestRate = tookMs > this.#shortestMs + QUEUE_MS.most ? rate : Math.max(this.#bestRate, rate);
    const allowedMs = this.#shortestMs + Math.min(Math.max(this.#shortestMs / 3, QUEUE_MS.least), QUEUE_MS.most);
    const fitting = Math.ceil(flight.load * Math.min(allowedMs / tookMs, 2));
    // A prompt answer shows only that so much fits, and a late one only that no more does.
    const size = tookMs <= allowedMs ? Math.max(this.#size, fitting) : Math.min(this.#size, fitting);
    this.#size = Math.min(size, WINDOW_OCTETS.most);
  }
}
