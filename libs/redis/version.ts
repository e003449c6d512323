import type { RedisClient } from './connection.js';

/** The first to have exclusive ranges and MINID for streams. */
const LEAST = { major: 6, minor: 2 };

/** Tells `onJudged`, on each connection, why the server is too old to use, or undefined. One that hides its version passes. */
export function watchVersion(client: RedisClient, onJudged: (problem: string | undefined) => void): void {
  client.on('ready', async () => {
    const info = await client.info('server').catch(() => '');
    const [, version, major, minor] = /^redis_version:((\d+)\.(\d+)\S*)/m.exec(info) ?? [];
    const isTooOld = (Number(major) - LEAST.major || Number(minor) - LEAST.minor) < 0;
    onJudged(isTooOld ? `Redis ${version} is too old: ${LEAST.major}.${LEAST.minor} or later is needed` : undefined);
  });
}
