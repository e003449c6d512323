import type { Role } from '../../../libs/credentials/tokens.js';

/** What a request must show: a token of some role, one that no group limits, a relay's certificate, or nothing. */
export type Requirement = Role | 'everyGroup' | 'relay' | 'nothing';

/** Every RPC, by its path, and every HTTP route that is not an RPC. The gate refuses whatever is missing here. */
export const ACCESS_RULES: ReadonlyMap<string, Requirement> = new Map<string, Requirement>([
  ['/monp.gateway.v1.ControlRoomService/GetAlarm', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/GetCaller', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/GetConsoleSettings', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/GetRecording', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/ListAlarms', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/ListAlerts', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/ListCalls', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/ListEvents', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/ListMessages', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/ListPrivateCalls', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/ListRadios', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/ListRecordings', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/ListRelays', 'viewer'],
  ['/monp.gateway.v1.ControlRoomService/Subscribe', 'viewer'],
  // A viewer's command is read so that it can be logged, and is then refused by `forbiddenCommand` in scope.ts.
  ['/monp.gateway.v1.ControlRoomService/SendCommand', 'viewer'],
  // Likewise a viewer's press, by voice/clients/press-authorizer.ts.
  ['/monp.gateway.v1.ControlRoomService/Converse', 'viewer'],
  ['/monp.gateway.v1.UplinkService/Link', 'relay'],
  ['/monp.gateway.v1.UplinkService/UploadBurst', 'relay'],
  ['/monp.gateway.v1.UplinkService/Voice', 'relay'],

  ['/grpc.health.v1.Health/Check', 'nothing'],
  ['/grpc.health.v1.Health/List', 'nothing'],
  // No probe needs it, and it holds a stream open.
  ['/grpc.health.v1.Health/Watch', 'viewer'],
  ['/grpc.reflection.v1.ServerReflection/ServerReflectionInfo', 'viewer'],
  ['/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo', 'viewer'],

  ['GET /healthz', 'nothing'],
  ['GET /readyz', 'nothing'],
  // The console's files hold no data, and the page asks for a token itself.
  ['GET /', 'nothing'],
  ['GET /assets/:file', 'nothing'],
  ['GET /openapi.json', 'viewer'],
  ['GET /v1/voice', 'viewer'],
  ['GET /v1/recordings/:id.awb', 'viewer'],
  ['GET /v1/recordings/:id.wav', 'viewer'],
  // They name every relay.
  ['GET /metrics', 'everyGroup'],
  // Only a caller with a token learns which routes exist.
  ['no such route', 'viewer'],
]);
