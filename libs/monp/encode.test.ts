import { describe, expect, it } from 'vitest';
import { vectors } from '../../test/fixtures/monp-vectors.json';
import { EncodeError, encode } from './encode.js';
import { MAX_TIME } from './messages.js';

const sample = (name) => vectors.find((vector) => vector.name === name).message;
const announcement = sample('standard/group-call-announcement');
const alert = sample('standard/group-emergency-alert');
const reject = sample('standard/private-call-reject');
const end = sample('standard/group-call-emergency-end');
const push = sample('standard/mcvideo-private-remote-video-push-request').inner;
const video = (inner) => ({ type: 'MCVIDEO_MESSAGE_CARRIER', inner });

/** The octets that `extra` adds to the end of `base`, in hex. */
const tail = (base, extra, profile, ieis?) =>
  encode({ ...extra, ...base }, profile, ieis).toString('hex', encode(base, profile).length);

function refusal(message, profile = 'standard') {
  try {
    encode(message, profile);
  } catch (error) {
    expect(error).toBeInstanceOf(EncodeError);
    expect(error.message).toContain(error.field);
    return error;
  }
  return expect.fail('the message was encoded');
}

describe('optional IEs', () => {
  const all = { priorityId: 0xbeef, probeResponse: true, confirmMode: true };

  it('go in table order with hex IEIs by default, the Priority ID last', () => {
    expect(tail(announcement, all, 'rel13-draft')).toBe('808182beef');
  });

  it('the decimal spelling changes the two flags and nothing else', () => {
    expect(tail(announcement, all, 'rel13-draft', 'decimal')).toBe('505182beef');
    expect(tail(alert, { userLocationHex: 'AA' }, 'standard', 'decimal')).toBe('780001aa');
  });

  it('the spelling holds inside the MCVideo carrier', () => {
    expect(encode(video({ ...announcement, ...all }), 'standard', 'decimal').toString('hex')).toMatch(/5051$/);
  });

  it('an undefined one is absent, and a Priority ID of 0 is present', () => {
    expect(tail(announcement, { confirmMode: undefined, priorityId: 0 }, 'rel13-draft')).toBe('820000');
  });
});

describe('a field that the profile lacks is never sent', () => {
  it.each([
    [{ priorityId: 1 }, announcement],
    [{ priorityId: 1 }, end],
    [{ useFloorControl: true }, sample('standard/private-call-accept')],
  ])('%o in standard (case %#)', (extra, message) => {
    expect(encode({ ...message, ...extra }, 'standard')).toEqual(encode(message, 'standard'));
  });
});

describe('what cannot be encoded is refused by the name of its field', () => {
  it.each([
    ['groupId', 'standard', { ...alert, groupId: undefined }],
    ['inner', 'standard', video(undefined)],
    ['priorityId', 'rel13-draft', end],
    ['useFloorControl', 'rel13-draft', sample('standard/private-call-setup-request')],
  ])('a missing %s in %s', (field, profile, message) => {
    expect(refusal(message, profile)).toMatchObject({ code: 'missing-field', field });
  });

  it.each([
    ['callId', -1, announcement],
    ['callId', 65536, announcement],
    ['callId', 1.5, announcement],
    ['callId', '1', announcement],
    ['refreshInterval', Number.NaN, announcement],
    ['callStartTime', MAX_TIME + 1, announcement],
    ['callType', 'LOUD_CALL', announcement],
    ['confirmMode', false, announcement],
    ['organizationName', '', alert],
    ['organizationName', null, alert],
    ['userLocationHex', '', alert],
    ['userLocationHex', 'abc', alert],
    ['userLocationHex', 'aazz', alert],
    ['payloadHex', '', { type: 'MCDATA_MESSAGE_CARRIER' }],
  ])('%s = %o', (field, value, message) => {
    expect(refusal({ ...message, [field]: value })).toMatchObject({ code: 'invalid-field', field });
  });

  it.each([null, {}, { sourceType: 'CAMERA', sourceId: 'a' }, { sourceType: 'USER_ID', sourceId: '' }])(
    'videoInformation = %o',
    (videoInformation) => {
      expect(refusal(video({ ...push, videoInformation })).field).toBe('videoInformation');
    },
  );

  it('text over 65535 octets, counted in octets and not characters', () => {
    const longest = `${'é'.repeat(32767)}a`;
    expect(encode({ type: 'GROUP_CALL_PROBE', groupId: longest }, 'standard')).toHaveLength(3 + 65535);
    expect(refusal({ type: 'GROUP_CALL_PROBE', groupId: `${longest}a` }).field).toBe('groupId');
  });

  it('a reason that the profile lacks', () => {
    expect(refusal({ ...reject, reason: 'NO_ANSWER' }, 'standard').field).toBe('reason');
    expect(refusal({ ...reject, reason: 'FAILED' }, 'rel13-draft').message).toBe(
      'cannot encode PRIVATE_CALL_REJECT in the rel13-draft profile: reason must be one of REJECT, NO_ANSWER, BUSY',
    );
  });

  it.each([
    ['PRIORITY ENDED in standard', 'standard', sample('rel13-draft/group-call-priority-ended')],
    ['the MCData carrier in rel13-draft', 'rel13-draft', sample('standard/mcdata-message-carrier')],
    ['the MCVideo carrier in rel13-draft', 'rel13-draft', video(alert)],
    ['a video push outside its carrier', 'standard', push],
    ['a private emergency cancel in MCVideo', 'standard', video(sample('standard/private-emergency-call-cancel'))],
    ['a carrier in a carrier', 'standard', video(video(alert))],
  ])('%s', (_, profile, message) => {
    expect(refusal(message, profile)).toMatchObject({ code: 'unsupported-type', field: 'type' });
  });
});
