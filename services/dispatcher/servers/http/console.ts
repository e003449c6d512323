/** The console's built files, and the policy under which a browser runs them. */
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import type { ConsoleSettings } from '../../console-settings.js';

const NOT_BUILT = '<!doctype html><title>monp-gateway</title>The console has not been built. Run: npm run build\n';

const TYPES: Record<string, string> = {
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.png': 'image/png',
  '.svg': 'image/svg+xml',
  '.txt': 'text/plain; charset=utf-8',
};

/** Adds the route of the assets, and answers with the page. All is read now, so no request ever names a path on disk. */
export function addConsole(app: FastifyInstance, settings: ConsoleSettings): string {
  const { page, assets } = readBuild();
  const headers = {
    'content-security-policy': contentSecurityPolicy(settings),
    'permissions-policy': 'microphone=(self), camera=(), geolocation=()',
    'referrer-policy': 'strict-origin',
  };
  app.addHook('onRequest', async (_request, reply) => void reply.headers(headers));
  app.get<{ Params: { file: string } }>('/assets/:file', ({ params: { file } }, reply) => {
    const bytes = assets.get(file);
    if (!bytes) return reply.callNotFound();
    // The name of a script, style or image holds a hash of its content.
    if (extname(file) !== '.txt') reply.header('cache-control', 'max-age=31536000, immutable');
    return reply.type(TYPES[extname(file)] ?? 'application/octet-stream').send(bytes);
  });
  return page;
}

function readBuild(): { page: string; assets: Map<string, Buffer> } {
  let index: string;
  try {
    index = createRequire(import.meta.url).resolve('#console/index.html');
  } catch {
    return { page: NOT_BUILT, assets: new Map() };
  }
  const folder = join(dirname(index), 'assets');
  const assets = new Map(readdirSync(folder).map((file) => [file, readFileSync(join(folder, file))]));
  return { page: readFileSync(index, 'utf8'), assets };
}

function contentSecurityPolicy({ tileUrl }: ConsoleSettings): string {
  // Leaflet gives up on a tile by pointing it at an empty data: image.
  const tiles = tileUrl ? ` data: ${tileUrl.split('/', 3).join('/').replace(/\{s\}/i, '*')}` : '';
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "connect-src 'self'",
    `img-src 'self'${tiles}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
}
