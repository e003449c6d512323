/** How a table of message layouts is declared. The decoder and the encoder both work from one. */
import type { Format } from './formats.js';

/** The specs print an IEI as two digits. They mean hex, but some equipment reads them as decimal. */
export interface Tag {
  readonly iei: number;
  /** Another IEI that is always accepted, such as the decimal reading. */
  readonly alias?: number;
  /** Whether the `decimal` spelling sends the alias: only where known equipment misses the IE otherwise. */
  readonly sendsAlias?: true;
  /** The IEI is the upper half of the value's own octet. */
  readonly isHalfOctet?: true;
}

export interface Field<Name = string, Value = unknown> {
  readonly name: Name;
  readonly format: Format<Value>;
  readonly optional?: true;
  readonly tag?: Tag;
  /** Its value is a list, with one IE for each item. */
  readonly repeats?: true;
  /** Another form of a field, which is accepted and never sent. */
  readonly receiveOnly?: true;
}

export interface Layout<Type extends string = string> {
  readonly code: number;
  readonly type: Type;
  /** What follows the type octet, in order. Tagged fields come last. */
  readonly fields: readonly Field[];
  /** The tagged fields, under every spelling. */
  readonly byIei: ReadonlyMap<number, Field>;
  /** The table of the message that fills the rest of the datagram, as `inner`. */
  readonly carries?: Table<Type>;
}

export interface Table<Type extends string = string> {
  readonly byCode: ReadonlyMap<number, Layout<Type>>;
  readonly byType: ReadonlyMap<string, Layout<Type>>;
}

type Item<Value> = Value extends readonly (infer Each)[] ? Each : Value;

/** The fields that a message of this type may have, by name and by type of value. */
type FieldOf<Type, Message> = Message extends { type: infer Types }
  ? Type extends Types
    ? { [Name in keyof Message]-?: Field<Name & string, Item<NonNullable<Message[Name]>>> }[Exclude<
        keyof Message,
        'type'
      >]
    : never
  : never;

type Row<Message extends { type: string }> = <Type extends Message['type']>(
  code: number,
  type: Type,
  fields: readonly (FieldOf<Type, Message> & Field)[],
) => Layout<Message['type']>;

export function field<const Name, Value>(name: Name, format: Format<Value>): Field<Name, Value> {
  return { name, format };
}

/** Without a tag, the field is present exactly when its format finds it. */
export function optional<Name, Value>(base: Field<Name, Value>, tag?: Tag): Field<Name, Value> {
  return { ...base, optional: true, tag };
}

/** Gives the function that declares a row, and has the compiler check its fields against `Message`. */
export function rowsOf<Message extends { type: string }>(): Row<Message> {
  return (code, type, fields) => {
    const entries = fields.flatMap((each: Field) => spellingsOf(each.tag).map((iei) => [iei, each] as const));
    return { code, type, fields, byIei: new Map(entries) };
  };
}

/** A later row replaces an earlier one of the same code and type. */
export function table<Type extends string>(rows: readonly Layout<Type>[]): Table<Type> {
  return {
    byCode: new Map(rows.map((layout) => [layout.code, layout])),
    byType: new Map(rows.map((layout) => [layout.type, layout])),
  };
}

function spellingsOf(tag: Tag | undefined): number[] {
  if (!tag) return [];
  return tag.isHalfOctet ? Array.from({ length: 16 }, (_, value) => tag.iei + value) : [tag.iei, tag.alias ?? tag.iei];
}
