/** Turns an HTTP request into the encoded request message. Whatever the message has no place for is refused. */
import {
  type DescField,
  type DescMessage,
  fromJson,
  fromJsonString,
  type JsonObject,
  type JsonValue,
  type Message,
  ScalarType,
  toBinary,
} from '@bufbuild/protobuf';
import { invalid, messageOf, quote, Refused } from '../../refusal.js';

interface Parameter {
  field: DescField;
  /** The field of the request that holds this one, as `filter` holds `kinds`. */
  within?: DescField;
}

/** The query parameters of a request: its fields, with those of a nested message brought to the top. */
export function parametersOf(type: DescMessage): Parameter[] {
  return type.fields.flatMap((field): Parameter[] =>
    field.fieldKind === 'message' && !field.message.typeName.startsWith('google.protobuf.')
      ? field.message.fields.map((inner) => ({ field: inner, within: field }))
      : [{ field }],
  );
}

export function requestFromQuery(type: DescMessage, query: URLSearchParams): Uint8Array {
  const parameters = parametersOf(type);
  const known = new Set(parameters.flatMap(({ field }) => [field.jsonName, field.name]));
  for (const name of query.keys()) {
    if (known.has(name)) continue;
    const takes = parameters.map(({ field }) => field.jsonName).join(', ') || 'none';
    throw new Refused('INVALID_REQUEST', `unknown query parameter ${quote(name)}; this route takes ${takes}`);
  }
  const request: JsonObject = {};
  const nested: Record<string, JsonObject> = {};
  for (const { field, within } of parameters) {
    const texts = [...new Set([field.jsonName, field.name])].flatMap((name) => query.getAll(name));
    if (texts.length === 0) continue;
    const value = { [field.jsonName]: parameterValue(field, texts) };
    if (within) nested[within.jsonName] = { ...nested[within.jsonName], ...value };
    else Object.assign(request, value);
  }
  return strictly(type, () => fromJson(type, { ...request, ...nested }));
}

export function requestFromBody(type: DescMessage, query: URLSearchParams, body: unknown): Uint8Array {
  for (const name of query.keys()) {
    throw new Refused('INVALID_REQUEST', `unknown query parameter ${quote(name)}; this route takes a JSON body`);
  }
  if (typeof body !== 'string' || body === '') throw new Refused('INVALID_REQUEST', 'expected a JSON body');
  return strictly(type, () => fromJsonString(type, body));
}

function parameterValue(field: DescField, texts: string[]): JsonValue {
  if (field.fieldKind === 'list') return texts;
  const [text = '', ...others] = texts;
  if (others.length > 0) throw invalid(field.jsonName, 'one value', texts.join(', '));
  if (field.scalar !== ScalarType.BOOL) return text;
  if (text !== 'true' && text !== 'false') throw invalid(field.jsonName, 'true or false', text);
  return text === 'true';
}

function strictly(type: DescMessage, parse: () => Message): Uint8Array {
  try {
    return toBinary(type, parse());
  } catch (error) {
    throw new Refused('INVALID_REQUEST', messageOf(error).replaceAll('monp.gateway.v1.', ''));
  }
}
