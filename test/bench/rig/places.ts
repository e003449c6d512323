/** Who and what is where, for the product, the baselines and the load alike. */
export interface Site {
  name: string;
  redisPort: number;
  http: string;
}

export const SCENE: Site = { name: 'scene', redisPort: 6379, http: '127.0.0.1:8081' };
export const CENTRE: Site = { name: 'centre', redisPort: 6380, http: '127.0.0.1:8080' };
export const GRPC = '127.0.0.1:50051';
export const RELAY_ADDRESS = '127.0.0.1';
export const RELAY_USER = 'sip:dispatch@example.org';
export const AUDIO_PORT = 20_000;
export const FLOOR_PORT = 20_002;

export interface Group {
  id: string;
  address: string;
}

export function groupOf(number: number): Group {
  return {
    id: `sip:group-${number}@example.org`,
    address: `239.255.${Math.floor(number / 250)}.${(number % 250) + 1}`,
  };
}

export function groupsUpTo(count: number): Group[] {
  return Array.from({ length: count }, (_, number) => groupOf(number));
}

export function radioId(number: number): string {
  return `sip:radio-${number}@example.org`;
}

export function numberOfRadio(userId: string): number {
  return Number.parseInt(userId.slice('sip:radio-'.length), 10);
}
