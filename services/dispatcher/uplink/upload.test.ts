import { expect, test } from 'vitest';
import { UploadBurstRequest } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { Upload } from './upload.js';

test.each([
  ['too long', Buffer.alloc(3 * 2 ** 20), 'expected at most 2097152 octets'],
  ['no burst', Buffer.of(0x0a, 0x7f), 'expected an UploadBurstRequest'],
])('an upload that is %s is refused at its end, and the next is unharmed', (_, data, cause) => {
  const upload = new Upload();
  expect(upload.add({ data, last: false })).toBeUndefined();
  expect(() => upload.add({ data: Buffer.alloc(0), last: true })).toThrow(cause);

  const next = UploadBurstRequest.create({ burst: { id: 'next' } });
  const encoded = Buffer.from(UploadBurstRequest.encode(next).finish());
  upload.add({ data: encoded.subarray(0, 3), last: false });
  expect(upload.add({ data: encoded.subarray(3), last: true })).toEqual(next);
});
