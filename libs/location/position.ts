/** Reads a position from a User location IE. No encoding of that IE is confirmed, so only plain text forms are tried. */
import { XMLParser } from 'fast-xml-parser';

/** In WGS 84: degrees north and east, and metres. */
export interface Position {
  latitude: number;
  longitude: number;
  altitude: number | undefined;
  accuracy: number | undefined;
}

type Texts = Partial<Record<keyof Position, string>>;

const MAX_OCTETS = 8192;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)$/;
const XML_NAMES = new Map<string, keyof Position>([
  ['latitude', 'latitude'],
  ['lat', 'latitude'],
  ['longitude', 'longitude'],
  ['lon', 'longitude'],
  ['lng', 'longitude'],
  ['altitude', 'altitude'],
  ['alt', 'altitude'],
  ['accuracy', 'accuracy'],
]);

const utf8 = new TextDecoder('utf-8', { fatal: true });
const xml = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: '',
  removeNSPrefix: true,
  parseTagValue: false,
  // An entity can expand without bound.
  processEntities: false,
});

/** Undefined for anything but a `geo:` URI, "lat,lon" or XML that names a place on Earth. Never throws. */
export function readPosition(octets: Uint8Array): Position | undefined {
  if (octets.length === 0 || octets.length > MAX_OCTETS) return undefined;
  try {
    // A radio written in C may send its string's terminator too.
    const text = utf8.decode(octets.subarray(0, octets.findLastIndex((octet) => octet !== 0) + 1)).trim();
    const texts = text.startsWith('<') ? fromXml(xml.parse(text, true)) : fromText(text);
    return texts && positionOf(texts);
  } catch {
    return undefined;
  }
}

function fromText(text: string): Texts | undefined {
  if (/^geo:/i.test(text)) return fromGeoUri(text.slice('geo:'.length).toLowerCase());
  // A third number is refused: "48,2,16" could be written with a decimal comma.
  const [latitude, longitude, ...rest] = text.split(',');
  return rest.length === 0 ? { latitude, longitude } : undefined;
}

/** RFC 5870. */
function fromGeoUri(path: string): Texts | undefined {
  const [coordinates = '', ...parameters] = path.replace(/\?.*/s, '').split(';');
  const parameter = (name: string): string | undefined =>
    parameters.find((each) => each.startsWith(`${name}=`))?.slice(name.length + 1);
  const [latitude, longitude, altitude, ...rest] = coordinates.split(',');
  if (rest.length > 0 || (parameter('crs') ?? 'wgs84') !== 'wgs84') return undefined;
  return { latitude, longitude, altitude, accuracy: parameter('u') };
}

/** The first element that has both coordinates, as children or attributes. Those of two elements are never paired. */
function fromXml(element: unknown): Texts | undefined {
  if (typeof element !== 'object' || element === null) return undefined;
  const texts: Texts = {};
  for (const [name, content] of Object.entries(element)) {
    const field = XML_NAMES.get(name.toLowerCase());
    const text: unknown = content?.['#text'] ?? content;
    if (field && typeof text === 'string') texts[field] = text;
  }
  if (texts.latitude !== undefined && texts.longitude !== undefined) return texts;
  return Object.values(element).map(fromXml).find(Boolean);
}

function positionOf(texts: Texts): Position | undefined {
  const latitude = numberWithin(texts.latitude, -90, 90);
  const longitude = numberWithin(texts.longitude, -180, 180);
  if (latitude === undefined || longitude === undefined) return undefined;
  const altitude = numberWithin(texts.altitude, -Number.MAX_VALUE, Number.MAX_VALUE);
  return { latitude, longitude, altitude, accuracy: numberWithin(texts.accuracy, 0, Number.MAX_VALUE) };
}

function numberWithin(text: string | undefined, least: number, most: number): number | undefined {
  const value = DECIMAL.test(text?.trim() ?? '') ? Number(text) : Number.NaN;
  return value >= least && value <= most ? value : undefined;
}
