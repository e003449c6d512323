/** The OpenAPI 3.1 description, made from the route table and from proto/ with its comments. */
import { type DescEnum, type DescField, type DescMessage, type JsonObject, ScalarType } from '@bufbuild/protobuf';
import { ACCESS_RULES } from '../../access/rules.js';
import { commentOn, messageType } from '../../schema.js';
import { parametersOf } from './requests.js';
import { ROUTES, type Route, type RpcRoute, resourceOf, rpcOf, SERVICE, summaryOf } from './routes.js';
import { voicePaths } from './voice-openapi.js';

const WELL_KNOWN: Record<string, JsonObject> = {
  'google.protobuf.Timestamp': { type: 'string', format: 'date-time' },
  'google.protobuf.DoubleValue': { type: 'number' },
  'google.protobuf.Duration': { type: 'string', pattern: '^\\d+(\\.\\d{1,9})?s$', examples: ['5s'] },
};

const STREAM_DESCRIPTION =
  'Server-sent events. Each `Event` is a default message whose `id` is its cursor. With `picture=true` there are also ' +
  'events named `notice`, `checkpoint` and, when the dispatcher ends the stream, `refusal`.';

const LAST_EVENT_ID = {
  name: 'Last-Event-ID',
  in: 'header',
  description: 'Overrides `after`.',
  schema: { type: 'string' },
};

export function describeApi(): JsonObject {
  const schemas = new Schemas();
  const paths = voicePaths((name) => schemas.of(messageType(name)));
  for (const route of ROUTES) {
    const path = route.path.replace(/:(\w+)/g, '{$1}');
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operation(route, schemas) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'monp-gateway', version: 'v1', description: commentOn(SERVICE) },
    paths,
    security: [{ token: [] }],
    components: { schemas: schemas.all, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}

function operation(route: Route, schemas: Schemas): JsonObject {
  const summary = summaryOf(route);
  const refused = { description: 'Refused.', content: json(schemas.of(messageType('Refusal'))) };
  if ('page' in route) {
    const ok = { description: summary, content: { [route.contentType.replace(/;.*/, '')]: {} } };
    const open = ACCESS_RULES.get(resourceOf(route)) === 'nothing' ? { security: [] } : undefined;
    return { operationId: route.page, summary, ...open, responses: { 200: ok, default: refused } };
  }
  const rpc = rpcOf(route);
  return {
    operationId: route.csv ? 'exportEvents' : route.rpc,
    summary,
    description: commentOn(rpc),
    ...input(route, schemas),
    responses: { 200: output(route, schemas), default: refused },
  };
}

function input(route: RpcRoute, schemas: Schemas): JsonObject {
  const type = rpcOf(route).input;
  if (route.method === 'POST') return { requestBody: { required: true, content: json(schemas.of(type)) } };
  const parameters = parametersOf(type).map(
    ({ field }): JsonObject => ({
      name: field.jsonName,
      ...(route.path.includes(`:${field.jsonName}`) ? { in: 'path', required: true } : { in: 'query' }),
      ...described(commentOn(field)),
      schema: schemas.ofField(field),
    }),
  );
  return { parameters: route.rpc === 'subscribe' ? [...parameters, LAST_EVENT_ID] : parameters };
}

function output(route: RpcRoute, schemas: Schemas): JsonObject {
  if (route.csv) return { description: 'One row for each event.', content: { 'text/csv': {} } };
  const type = rpcOf(route).output;
  if (route.rpc !== 'subscribe') return { description: commentOn(type), content: json(schemas.of(type)) };
  const schema = { description: 'The `data` of one item.', anyOf: type.fields.map((field) => schemas.ofField(field)) };
  return { description: STREAM_DESCRIPTION, content: { 'text/event-stream': { schema } } };
}

function json(schema: JsonObject): JsonObject {
  return { 'application/json': { schema } };
}

function described(...paragraphs: string[]): JsonObject {
  const description = paragraphs.filter(Boolean).join('\n\n');
  return description ? { description } : {};
}

/** Collects the schema of each message and enum that is referred to. */
class Schemas {
  readonly all: Record<string, JsonObject> = {};

  of(type: DescMessage | DescEnum): JsonObject {
    const wellKnown = WELL_KNOWN[type.typeName];
    if (wellKnown) return wellKnown;
    const name = type.typeName.replace('monp.gateway.v1.', '');
    if (!this.all[name]) {
      // Holds the place, in case the type contains itself.
      this.all[name] = {};
      this.all[name] = type.kind === 'enum' ? enumSchema(type) : this.#messageSchema(type);
    }
    return { $ref: `#/components/schemas/${name}` };
  }

  ofField(field: DescField): JsonObject {
    const type = field.message ?? field.enum;
    const single = type ? this.of(type) : scalarSchema(field.scalar);
    if (field.fieldKind === 'map') return { type: 'object', additionalProperties: single };
    return field.fieldKind === 'list' ? { type: 'array', items: single } : single;
  }

  #messageSchema(type: DescMessage): JsonObject {
    const choices = type.oneofs.map(
      ({ fields }) => `At most one of: ${fields.map((field) => `\`${field.jsonName}\``).join(', ')}.`,
    );
    const properties = type.fields.map((field) => [
      field.jsonName,
      { ...this.ofField(field), ...described(commentOn(field)) },
    ]);
    return { type: 'object', ...described(commentOn(type), ...choices), properties: Object.fromEntries(properties) };
  }
}

function enumSchema(type: DescEnum): JsonObject {
  const meanings = type.values.filter(commentOn).map((value) => `- \`${value.name}\`: ${commentOn(value)}`);
  return {
    type: 'string',
    enum: type.values.map(({ name }) => name),
    ...described(commentOn(type), meanings.join('\n')),
  };
}

/** The proto3 JSON mapping, in which 64-bit integers are strings. */
function scalarSchema(scalar: ScalarType | undefined): JsonObject {
  switch (scalar) {
    case ScalarType.STRING:
      return { type: 'string' };
    case ScalarType.BOOL:
      return { type: 'boolean' };
    case ScalarType.BYTES:
      return { type: 'string', contentEncoding: 'base64' };
    case ScalarType.DOUBLE:
    case ScalarType.FLOAT:
      return { type: 'number' };
    case ScalarType.INT32:
    case ScalarType.SINT32:
    case ScalarType.SFIXED32:
      return { type: 'integer' };
    case ScalarType.UINT32:
    case ScalarType.FIXED32:
      return { type: 'integer', minimum: 0 };
    default:
      return { type: 'string', pattern: '^-?\\d+$' };
  }
}
