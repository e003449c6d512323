/** Why a capture gives less than was sent. */
import type { Datagram, Unreadable } from '../../../libs/capture/capture.js';

export const READ_FAILURES: Record<string, string> = {
  EISDIR: 'expected a file, got a directory',
  EACCES: 'this user may not read the file',
};

export function describeUnreadable(found: Unreadable): string {
  switch (found.unreadable) {
    case 'link-type':
      return `link type ${found.linkType} is not supported; capture Ethernet, Linux cooked, raw IP or loopback frames`;
    case 'snap-length':
      return 'the snap length cut off the UDP header, so the port is unknown; capture with `-s 0`';
    case 'missing-fragment':
      return 'the first fragment of the datagram is missing, so the port is unknown';
  }
}

export function describeFlaw(flaw: NonNullable<Datagram['flaw']>, payload: Buffer, length: number): string {
  return {
    'snap-length': `the snap length kept ${payload.length} of ${length} octets; capture with \`-s 0\``,
    'missing-fragment': `a fragment is missing after ${payload.length} of ${length} octets; a capture filter by port drops all but the first`,
    'bad-udp-length': `the UDP header gives a payload of ${length} octets, but the packet holds ${payload.length}`,
  }[flaw];
}
