import type { z } from 'zod';

export type Schema = z.core.$ZodType;

/** What a schema expects to be typed, one level deep, with its defaults and transforms seen through. */
export type Shape =
  | { kind: 'text' | 'number' | 'boolean' | 'anything' }
  | { kind: 'choice'; values: readonly unknown[] }
  | { kind: 'list'; item: Schema }
  | MapShape
  | UnionShape;

export interface UnionShape {
  kind: 'union';
  options: readonly Schema[];
  /** The key whose value tells the options apart. */
  tag?: unknown;
}

export interface MapShape {
  kind: 'map';
  keys: ReadonlyMap<string, Schema>;
  /** The schema under any other key, where other keys are allowed. */
  others?: Schema;
}

export function shapeOf(schema: Schema): Shape {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  switch (def.type) {
    case 'optional':
    case 'nonoptional':
    case 'nullable':
    case 'default':
    case 'prefault':
    case 'catch':
    case 'readonly':
      return shapeOf(def.innerType);
    case 'lazy':
      return shapeOf(def.getter());
    case 'pipe':
      return shapeOf(def.in._zod.def.type === 'transform' ? def.out : def.in);
    case 'string':
      return { kind: 'text' };
    case 'number':
    case 'boolean':
      return { kind: def.type };
    case 'enum':
      return { kind: 'choice', values: Object.values(def.entries) };
    case 'literal':
      return { kind: 'choice', values: def.values };
    case 'array':
      return { kind: 'list', item: def.element };
    case 'object': {
      const others = def.catchall?._zod.def.type === 'never' ? undefined : def.catchall;
      return { kind: 'map', keys: new Map(Object.entries(def.shape)), others };
    }
    case 'record': {
      const key = shapeOf(def.keyType);
      if (key.kind !== 'choice') return { kind: 'map', keys: new Map(), others: def.valueType };
      return { kind: 'map', keys: new Map(key.values.map((name) => [String(name), def.valueType])) };
    }
    case 'union':
      return { kind: 'union', options: def.options, tag: 'discriminator' in def ? def.discriminator : undefined };
    default:
      return { kind: 'anything' };
  }
}

/** Every shape that a schema accepts, with unions opened up. */
export function alternativesOf(schema: Schema): Shape[] {
  const shape = shapeOf(schema);
  return shape.kind === 'union' ? shape.options.flatMap(alternativesOf) : [shape];
}
