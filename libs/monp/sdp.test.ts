import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { answerSdp, buildSdp, readSpeech } from './sdp.js';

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

const offer = (...lines) => ['v=0', 'c=IN IP4 192.0.2.9', ...lines, ''].join('\r\n');
const AUDIO = 'm=audio 5000 RTP/AVP 99';
const AMR_WB = 'a=rtpmap:99 AMR-WB/16000';

describe("reading another client's SDP", () => {
  it('finds the address, ports and format of one of its own', () => {
    const expected = {
      address: '239.255.0.1',
      audioPort: 20000,
      floorPort: 20002,
      payloadType: 96,
      octetAlign: false,
      queueing: true,
      maxPacketTime: 240,
    };
    expect(readSpeech(buildSdp(session))).toEqual(expected);
    const other = { octetAlign: true, queueing: false };
    expect(readSpeech(buildSdp({ ...session, ...other }))).toEqual({ ...expected, ...other });
    expect(readSpeech(buildSdp({ ...session, videoPort: 20004 }))).toEqual(expected);
  });

  it.each([
    ['bare line feeds and no session lines', `${AUDIO}\n${AMR_WB}`],
    ['a lower-case codec and a channel count', offer(AUDIO, 'a=rtpmap:99 amr-wb/16000/1')],
    ['fmtp without rtpmap', offer(AUDIO, 'a=fmtp:99 max-red=0')],
    ['other codecs first', offer('m=audio 5000 RTP/AVP 0 97 99', 'a=rtpmap:97 AMR/8000', AMR_WB)],
    ['a declined stream first', offer('m=audio 0 RTP/AVP 98', AUDIO, AMR_WB)],
    ['a variant with CRCs first', offer('m=audio 5000 RTP/AVP 98 99', 'a=fmtp:98 crc=1', AMR_WB)],
  ])('tolerates %s', (_, sdp) => {
    expect(readSpeech(sdp)).toMatchObject({ audioPort: 5000, payloadType: 99 });
  });

  it.each([
    ['no SDP at all', 'hello'],
    ['only video', offer('m=video 5000 RTP/AVP 99', AMR_WB)],
    ['narrowband AMR', offer(AUDIO, 'a=rtpmap:99 AMR/8000')],
    ['a static payload type', offer('m=audio 5000 RTP/AVP 0')],
    ['stereo', offer(AUDIO, `${AMR_WB}/2`)],
    ['interleaving', offer(AUDIO, AMR_WB, 'a=fmtp:99 interleaving=4')],
    ['a port out of range', offer('m=audio 70000 RTP/AVP 99', AMR_WB)],
    ['SRTP', offer('m=audio 5000 RTP/SAVP 99', AMR_WB)],
    ['more streams than an answer could list', offer(AUDIO, AMR_WB, ...Array(16).fill('m='))],
  ])('finds no speech in %s, and makes no answer', (_, sdp) => {
    expect([readSpeech(sdp), answerSdp(sdp, session)]).toEqual([undefined, undefined]);
  });
});

describe('an answer (RFC 3264 section 6)', () => {
  const answerTo = (...lines) => answerSdp(offer(...lines), session).split('\r\n');

  it('keeps the payload type, octet-align and mode-set of the offer', () => {
    expect(answerTo(AUDIO, AMR_WB, 'a=fmtp:99 Octet-Align = 1;mode-set=0,1,2')).toEqual(
      expect.arrayContaining([
        'm=audio 20000 RTP/AVP 99',
        AMR_WB,
        'a=fmtp:99 octet-align=1; mode-set=0,1,2; max-red=0',
      ]),
    );
  });

  it("has the offer's streams in the offer's order, and declines those it cannot take", () => {
    const streams = answerTo('m=application 5002 udp MCPTT', 'm=video 5004 RTP/AVP 97', AUDIO, AMR_WB);
    expect(streams.filter((line) => line.startsWith('m='))).toEqual([
      'm=application 20002 udp MCPTT',
      'm=video 0 RTP/AVP 97',
      'm=audio 20000 RTP/AVP 99',
    ]);
  });

  it('only receives what is only sent', () => {
    expect(answerTo(AUDIO, AMR_WB, 'a=sendonly')).toContain('a=recvonly');
  });

  it('can be read back, whatever damaged lines the offer has', () => {
    const starts = fc.constantFrom('m=', 'm=audio ', 'm=video 1 ', 'c=', 'c=IN IP4 ', 'a=', 'a=fmtp:99 ', 'a=rtpmap:');
    const lines = fc.array(
      fc.tuple(starts, fc.string()).map((parts) => parts.join('')),
      { maxLength: 8 },
    );
    fc.assert(
      fc.property(lines, (damaged) => {
        const answer = answerSdp(offer(AUDIO, AMR_WB, ...damaged), session);
        expect(readSpeech(answer)).toMatchObject({ audioPort: 20000, payloadType: 99 });
      }),
      { numRuns: 500 },
    );
  });
});
