import { describe, expect, it } from 'vitest';
import { buildSdp } from './sdp.js';

const session = { origin: '192.0.2.1', connection: '239.255.0.1', audioPort: 20000, floorPort: 20002, sessionId: 7 };
const linesOf = (changes) => buildSdp({ ...session, ...changes }).split('\r\n');

describe('the SDP of a speech call', () => {
  it('has a labelled AMR-WB stream and a floor control stream, in RFC 4566 order with CRLF line ends', () => {
    expect(linesOf({})).toEqual([
      'v=0',
      'o=- 7 1 IN IP4 192.0.2.1',
      's=-',
      'c=IN IP4 239.255.0.1/255',
      't=0 0',
      'm=audio 20000 RTP/AVP 96',
      'i=speech',
      'a=rtpmap:96 AMR-WB/16000',
      'a=fmtp:96 max-red=0',
      'a=ptime:20',
      'a=maxptime:240',
      'm=application 20002 udp MCPTT',
      'a=fmtp:MCPTT mc_queueing',
      '',
    ]);
  });

  it.each([
    ['224.0.1.1', 'c=IN IP4 224.0.1.1/255'],
    ['239.255.255.255', 'c=IN IP4 239.255.255.255/255'],
    ['223.255.255.1', 'c=IN IP4 223.255.255.1'],
    ['240.0.0.1', 'c=IN IP4 240.0.0.1'],
    ['23.0.0.1', 'c=IN IP4 23.0.0.1'],
    ['ff15::1', 'c=IN IP6 ff15::1'],
    ['2001:db8::1', 'c=IN IP6 2001:db8::1'],
  ])('gives a TTL to IPv4 multicast only: %s', (connection, line) => {
    expect(linesOf({ connection })).toContain(line);
  });

  it('leaves out the zone of an IPv6 address', () => {
    expect(linesOf({ origin: 'fe80::1%eth0', connection: 'ff12::1%eth0' })).toEqual(
      expect.arrayContaining(['o=- 7 1 IN IP6 fe80::1', 'c=IN IP6 ff12::1']),
    );
  });
});
