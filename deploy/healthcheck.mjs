// The image's health check: succeeds if MONP_HEALTH_URL answers 200.
const url = new URL(process.env.MONP_HEALTH_URL);
const { get } = await import(url.protocol === 'https:' ? 'node:https' : 'node:http');

// It asks its own container and sends no secret, so any certificate will do.
get(url, { rejectUnauthorized: false, signal: AbortSignal.timeout(4000) }, (response) => {
  process.exitCode = response.statusCode === 200 ? 0 : 1;
  response.pipe(process.stdout);
}).on('error', (error) => {
  console.error(`${url}: ${error.message}`);
  process.exitCode = 1;
});
