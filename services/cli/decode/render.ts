import { formatHostPort } from '../../../libs/config/values.js';
import { printable } from '../../../libs/logging/printable.js';
import { decodeMcdata, describeMcdataError } from '../../../libs/mcdata/codec.js';
import { formatSeconds, type Packet, type Reading } from './reading.js';

const INDENT = '  ';

/** JSON holds exactly the MONP message, unless `mcdata` asks for more. */
export function rendererFor({ json, mcdata }: { json?: boolean; mcdata?: boolean }): (reading: Reading) => string {
  if (json && !mcdata) return asJson;
  return (reading) => (json ? asJson : asText)(withMcdata(reading));
}

/** Adds what an MCData carrier holds, or why that cannot be read. */
function withMcdata(reading: Reading): Reading {
  if ('error' in reading || reading.message.type !== 'MCDATA_MESSAGE_CARRIER') return reading;
  const decoded = decodeMcdata(reading.message);
  const mcdata = decoded.ok ? decoded.message : { unreadable: describeMcdataError(decoded.error) };
  const message = { ...reading.message, mcdata };
  return { ...reading, message };
}

/** The escapes of `printable` are JSON's own, so the line is safe on a terminal and still parses to the same text. */
function asJson(reading: Reading): string {
  const { packet, line } = reading;
  const values = 'error' in reading ? { error: reading.error, packet, line } : { ...reading.message, packet };
  return printable(JSON.stringify(values));
}

/** One of many messages has a heading, and a blank line after it. */
function asText(reading: Reading): string {
  const body = 'error' in reading ? failureLines(reading) : messageLines(reading.message);
  const heading = reading.packet ? describePacket(reading.packet) : reading.line && `Line ${reading.line}`;
  return (heading ? [heading, ...body, ''] : body).map(printable).join('\n');
}

function failureLines({ error }: Extract<Reading, { error: unknown }>): string[] {
  const readable = error.readable ? messageLines(error.readable) : [];
  const hex = error.hex === '' ? [] : [`hex: ${error.hex}`];
  return [`Bad message: ${error.message}`, ...indented([...readable, ...hex])];
}

function describePacket(packet: Packet): string {
  const from = formatHostPort({ host: packet.source, port: packet.sourcePort });
  const to = formatHostPort({ host: packet.destination, port: packet.destinationPort });
  const fragments = packet.fragments && `${packet.fragments} fragment${packet.fragments === 1 ? '' : 's'}`;
  return [
    `Frame ${packet.frame}`,
    packet.time,
    `${from} > ${to}`,
    `TTL ${packet.ttl}`,
    `DSCP ${packet.dscp}`,
    fragments,
  ]
    .filter(Boolean)
    .join('  ');
}

function messageLines(message: object): string[] {
  const fields = Object.entries(message).filter(([name]) => name !== 'type');
  const lines = fields.flatMap(([name, value]) => fieldLines(name, value));
  return 'type' in message ? [String(message.type), ...indented(lines)] : lines;
}

function fieldLines(name: string, value: unknown): string[] {
  if (Array.isArray(value)) return [`${name}:`, ...indented(value.flatMap(messageLines))];
  if (typeof value === 'object' && value !== null) return [`${name}:`, ...indented(messageLines(value))];
  if (name === 'sdp') return [`${name}:`, ...indented(String(value).trimEnd().split(/\r?\n/))];
  if (name === 'refreshInterval') return [`${name}: ${value} ms`];
  const date = name.endsWith('Time') && formatSeconds(Number(value));
  return [date ? `${name}: ${value} (${date})` : `${name}: ${value}`];
}

function indented(lines: string[]): string[] {
  return lines.map((line) => INDENT + line);
}
