/** The OpenAPI paths of the routes that do not answer in JSON. */
import type { JsonObject } from '@bufbuild/protobuf';
import { AUDIO_TYPES } from './downloads.js';
import { VOICE_PATH } from './websocket-upgrade.js';

export function voicePaths(schemaOf: (message: string) => JsonObject): Record<string, JsonObject> {
  const json = (message: string): JsonObject => ({ 'application/json': { schema: schemaOf(message) } });
  const refused = { description: 'Refused.', content: json('Refusal') };
  const downloads = Object.entries(AUDIO_TYPES).map(([extension, type]) => {
    const get = {
      operationId: `getRecording_${extension}`,
      summary: `Gives a recording's audio as a .${extension} file.`,
      parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'string', format: 'uuid' } }],
      responses: { 200: { description: 'One channel at 16 kHz.', content: { [type]: {} } }, default: refused },
    };
    return [`/v1/recordings/{id}.${extension}`, { get }];
  });
  const converse = {
    operationId: 'converse',
    summary: 'Listens to calls and talks in them, as a WebSocket.',
    description:
      'Each text frame from the client is a `ConverseRequest`. With the subprotocol `monp.proto`, frames are binary ' +
      'protobuf. A browser offers `monp.json`, and its token as the subprotocol `bearer.` followed by it in base64url.',
    'x-client-message': schemaOf('ConverseRequest'),
    responses: {
      101: { description: 'Each frame is one of these.', content: json('ConverseResponse') },
      default: refused,
    },
  };
  return { ...Object.fromEntries(downloads), [VOICE_PATH]: { get: converse } };
}
