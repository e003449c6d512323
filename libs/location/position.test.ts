import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readPosition } from './position.js';

const VIENNA = { latitude: 48.2, longitude: 16.37 };

test.each([
  ['geo:48.2,16.37', VIENNA],
  ['GEO:48.2,16.37,183;CRS=wgs84;u=25?z=3', { ...VIENNA, altitude: 183, accuracy: 25 }],
  ['geo:48.2,16.37;u=-1', VIENNA],
  [' 48.2, +16.37\r\n\0', VIENNA],
  ['-90,-180', { latitude: -90, longitude: -180 }],
  ['<at latitude="48.2" longitude="16.37" accuracy="5"/>', { ...VIENNA, accuracy: 5 }],
  [
    '<?xml version="1.0"?><l:a><l:b><l:Longitude unit="deg">16.37</l:Longitude><l:Latitude> 48.2 </l:Latitude></l:b></l:a>',
    VIENNA,
  ],
  [
    '<a><!-- <lat>1</lat> --><p lat="48.2" lon="16.37"><altitude>-3</altitude></p><p lat="1" lon="2"/></a>',
    { ...VIENNA, altitude: -3 },
  ],
])('%j gives a position', (text, position) => {
  expect(readPosition(Buffer.from(text))).toEqual(position);
});

test.each([
  '',
  ',',
  '48.2',
  '90.1,0',
  '0,180.1',
  '48,2,16,37',
  '0x10,1e1',
  'NaN,Infinity',
  'geo:48.2,16.37;crs=moon',
  'geo:1,2,3,4',
  '<a><b lat="1"/><c lon="2"/></a>',
  '<a><latitude>4493000</latitude><longitude>763000</longitude></a>',
  '<a><latitude>1</latitude><longitude>2',
  '<!DOCTYPE a [<!ENTITY e "1">]><a lat="&e;" lon="2"/>',
])('%j gives none', (text) => {
  expect(readPosition(Buffer.from(text))).toBeUndefined();
});

test('binary content gives none, and never an error', () => {
  fc.assert(
    fc.property(fc.constantFrom('', '<', 'geo:'), fc.uint8Array(), (start, octets) => {
      expect(readPosition(Buffer.concat([Buffer.from(start), octets, Buffer.of(0xff)]))).toBeUndefined();
    }),
  );
  expect(readPosition(Buffer.from(`${'<a>'.repeat(1000)}${'</a>'.repeat(1000)}`))).toBeUndefined();
});
