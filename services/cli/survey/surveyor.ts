/** Datagrams and their times in, findings out. It has no I/O and no clock. */
import { isIP } from 'node:net';
import { canonical, isMulticast } from '../../../libs/air/addresses.js';
import { unwrap } from '../../../libs/calls/carrier.js';
import { formatHostPort } from '../../../libs/config/values.js';
import { decode } from '../../../libs/monp/decode.js';
import { PROFILES } from '../../../libs/monp/messages.js';
import type { Speech } from '../../../libs/monp/sdp.js';
import { describeFlaw } from '../decode/losses.js';
import { readMonp } from './dialect.js';
import type { Findings } from './findings.js';
import type { Heard } from './heard.js';
import { Media, type Stream } from './media.js';
import { destinationOf, LIMITS, Notebook } from './notebook.js';
import { Radios } from './radios.js';
import { type Group, Signalling } from './signalling.js';
import { Timers } from './timers.js';

const URI = /^[a-z][a-z\d+.-]*:[!-~]+$|^[!-~]+@[!-~]+$/i;

interface SurveyorOptions {
  /** Where MONP is expected. It is recognised on other ports by its IDs. */
  port: number;
  /** Source addresses. */
  ignore?: string[];
  /** Called once for each new finding. The line may hold a radio's text as it came. */
  onFinding?(line: string): void;
  /** Called once for each address and port at which an SDP promises media. */
  onMediaPort?(address: string, port: number): void;
}

export class Surveyor {
  readonly #options: SurveyorOptions;
  readonly #notebook: Notebook;
  readonly #radios: Radios;
  readonly #timers = new Timers();
  readonly #signalling: Signalling;
  readonly #media: Media;
  readonly #ports: Map<number, true>;
  readonly #announced = new Map<string, true>();
  readonly #other = new Map<string, { destination: string; count: number }>();
  #datagrams = 0;
  #ignored = 0;
  #first: number | undefined;
  #last = 0;

  constructor(options: SurveyorOptions) {
    this.#options = options;
    this.#ports = new Map([[options.port, true]]);
    this.#notebook = new Notebook(options.onFinding ?? (() => {}));
    this.#radios = new Radios(this.#notebook);
    const parts = { notebook: this.#notebook, radios: this.#radios, timers: this.#timers };
    this.#signalling = new Signalling({ ...parts, onOffer: (speech, address) => this.#expectMedia(speech, address) });
    this.#media = new Media(parts);
  }

  hear(heard: Heard): void {
    this.#datagrams++;
    this.#first ??= heard.at;
    this.#last = Math.max(this.#last, heard.at ?? 0);
    if (this.#options.ignore?.includes(heard.source)) {
      this.#ignored++;
      return;
    }
    const destination = destinationOf(heard);
    const [isMonp, isAnnounced] = [this.#isMonp(heard), this.#announced.has(destination)];
    if (heard.flaw && (isMonp || isAnnounced)) {
      this.#notebook.cannotRead(heard, describeFlaw(heard.flaw, heard.payload, heard.length));
    } else if (isMonp) {
      const reading = readMonp(heard.payload);
      if (typeof reading === 'string') this.#notebook.cannotRead(heard, reading);
      else this.#signalling.hear(heard, reading);
    } else if (heard.flaw || !this.#media.hear(heard, isAnnounced)) {
      const other = this.#notebook.entry('other destinations', this.#other, destination, () => ({
        destination,
        count: 0,
      }));
      if (other) other.count++;
    }
  }

  /** `end` is when the listening stopped, if that is later than the last datagram. */
  finish(end = this.#last): Findings {
    const { groups, privateCalls, profiles, ieiStyles, ieis, carriers } = this.#signalling;
    const { unreadable, unreadableCount, limitsReached } = this.#notebook;
    const streams = [...this.#media.streams.values()];
    const withStreams = [...groups.values()].map((group) => ({
      ...group,
      streams: this.#streamsOf(group, streams),
    }));
    const ofGroups = new Set(withStreams.flatMap((group) => group.streams));
    const rest = streams.filter((stream) => !ofGroups.has(stream));
    const isPrivate = (stream: Stream): boolean => !isMulticast(stream.address) && this.#wasAnnounced(stream);
    return {
      datagrams: this.#datagrams,
      ignored: this.#ignored,
      seconds: Math.round((this.#last - (this.#first ?? this.#last)) / 1000),
      groups: withStreams,
      privateCalls: { ...privateCalls, streams: rest.filter(isPrivate) },
      otherStreams: rest.filter((stream) => !isPrivate(stream)),
      radios: this.#radios.all,
      profiles,
      ieiStyles,
      ieis,
      carriers,
      timers: this.#timers.finish(end),
      unreadable: { count: unreadableCount, kinds: [...unreadable.values()] },
      otherTraffic: [...this.#other.values()].filter(({ destination }) => !this.#media.streams.has(destination)),
      limitsReached: [...limitsReached],
    };
  }

  #isMonp({ destinationPort: port, destination, payload }: Heard): boolean {
    if (this.#ports.has(port)) return true;
    if (!namesUri(payload)) return false;
    // A unicast answer may go to any port that a request came from.
    if (!isMulticast(destination)) return true;
    if (this.#notebook.entry('MONP ports', this.#ports, port, () => true)) this.#notebook.tell(`MONP on port ${port}`);
    return true;
  }

  #expectMedia({ audioPort, floorPort = audioPort, address: named = '' }: Speech, heardAt: string): void {
    for (const host of isIP(named) ? [heardAt, canonical(named)] : [heardAt]) {
      for (const port of [audioPort, floorPort]) {
        this.#notebook.entry('media ports', this.#announced, formatHostPort({ host, port }), () => {
          this.#options.onMediaPort?.(host, port);
          return true;
        });
      }
    }
  }

  #wasAnnounced({ address, port }: Stream): boolean {
    return this.#announced.has(formatHostPort({ host: address, port }));
  }

  #streamsOf(group: Group, streams: Stream[]): Stream[] {
    const own = streams.filter((stream) => this.#belongs(stream, group));
    const limit = 'media streams of one group';
    if (own.splice(LIMITS[limit]).length > 0) this.#notebook.limitsReached.add(limit);
    return own;
  }

  /** Media does not name its group, so groups that share an address and a port share what was seen there. */
  #belongs(stream: Stream, { addresses, offers }: Group): boolean {
    if (addresses.countOf(stream.address) === 0) return false;
    return (
      offers.audioPorts.countOf(stream.port) + offers.floorPorts.countOf(stream.port) > 0 || !this.#wasAnnounced(stream)
    );
  }
}

/** Other protocols parse as MONP now and then, but hardly with a URI where the ID belongs. */
function namesUri(payload: Buffer): boolean {
  return PROFILES.some((profile) => {
    const decoded = decode(payload, profile);
    const message = decoded.ok && unwrap(decoded.message)?.message;
    return message && URI.test(('groupId' in message ? message.groupId : message.callerId).slice(0, 255));
  });
}
