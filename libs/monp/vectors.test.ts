import { describe, expect, it } from 'vitest';
import { vectors } from '../../test/fixtures/monp-vectors.json';
import { decode } from './decode.js';
import { encode } from './encode.js';

describe('a vector decodes to its message', () => {
  it.each(vectors)('$name', ({ profile, message, hex }) => {
    expect(decode(Buffer.from(hex, 'hex'), profile)).toStrictEqual({ ok: true, message });
  });
});

describe('a vector encodes to its bytes', () => {
  it.each(vectors.filter(({ decodeOnly }) => !decodeOnly))('$name', ({ profile, message, hex }) => {
    expect(encode(message, profile).toString('hex')).toBe(hex);
  });
});
