/** proto/ at run time: descriptors, their comments, and the proto3 JSON form of encoded messages. */
import {
  createFileRegistry,
  type DescEnum,
  type DescField,
  type DescMessage,
  type DescMethod,
  type DescService,
  fromBinary,
  type JsonValue,
  toBinary,
  toJson,
} from '@bufbuild/protobuf';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { FileDescriptorProtoSchema, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { descriptorSet } from '../../libs/api/descriptor.js';
import { Event } from '../../libs/api/monp/gateway/v1/events.js';

const files = fromBinary(FileDescriptorSetSchema, descriptorSet);
const registry = createFileRegistry(files);

export function messageType(name: string): DescMessage {
  return registry.getMessage(`monp.gateway.v1.${name}`) ?? missing(name);
}

export function serviceType(name: string): DescService {
  return registry.getService(`monp.gateway.v1.${name}`) ?? missing(name);
}

export function methodType(service: DescService, name: string): DescMethod {
  return service.method[name] ?? missing(name);
}

function missing(name: string): never {
  throw new Error(`${name} is not in libs/api/descriptor.ts`);
}

export function encodedFiles(): Buffer[] {
  return files.file.map((file) => Buffer.from(toBinary(FileDescriptorProtoSchema, file)));
}

/** Default values are written out, so that a reader need not know them. Throws if `bytes` has no JSON form. */
export function jsonOf(type: DescMessage, bytes: Uint8Array): JsonValue {
  return toJson(type, fromBinary(type, bytes), { alwaysEmitImplicit: true });
}

/** Every field at its default. Spreading it is much cheaper than `Event.create()`. */
export const NO_EVENT: Readonly<Event> = Event.create();

/** Keeps its buffer from one message to the next. */
let idleWriter: BinaryWriter | undefined;

/** Encodes with one of the codecs in libs/api. */
export function encode<T>(
  codec: { encode(message: T, writer: BinaryWriter): BinaryWriter },
  message: NoInfer<T>,
): Buffer {
  const writer = idleWriter ?? new BinaryWriter();
  // A codec that throws leaves the writer half full, and so it is not used again.
  idleWriter = undefined;
  const bytes = codec.encode(message, writer).finish();
  idleWriter = writer;
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

type Commented = DescMessage | DescField | DescEnum | DescEnum['values'][number] | DescService | DescMethod;

/** The comment above an element in proto/; empty if it has none. */
export function commentOn(element: Commented): string {
  const { file } = 'file' in element ? element : element.parent;
  const path = sourcePath(element).join();
  const location = file.proto.sourceCodeInfo?.location.find((candidate) => candidate.path.join() === path);
  return (location?.leadingComments ?? '').replace(/^ /gm, '').trim();
}

/** Field numbers and indexes that lead from a FileDescriptorProto to the element; see SourceCodeInfo. */
function sourcePath(element: Commented): number[] {
  switch (element.kind) {
    case 'message':
      return element.parent
        ? [...sourcePath(element.parent), 3, element.parent.proto.nestedType.indexOf(element.proto)]
        : [4, element.file.proto.messageType.indexOf(element.proto)];
    case 'enum':
      return element.parent
        ? [...sourcePath(element.parent), 4, element.parent.proto.enumType.indexOf(element.proto)]
        : [5, element.file.proto.enumType.indexOf(element.proto)];
    case 'service':
      return [6, element.file.proto.service.indexOf(element.proto)];
    case 'field':
      return [...sourcePath(element.parent), 2, element.parent.proto.field.indexOf(element.proto)];
    case 'enum_value':
      return [...sourcePath(element.parent), 2, element.parent.proto.value.indexOf(element.proto)];
    case 'rpc':
      return [...sourcePath(element.parent), 2, element.parent.proto.method.indexOf(element.proto)];
  }
}
