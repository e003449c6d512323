/** Past this, a shutdown that hangs is cut short. Kubernetes and systemd both allow longer. */
const SHUTDOWN_MS = 10_000;
const LINGER_MS = 1000;

interface Closable {
  close(): unknown;
}

export interface Lifetime {
  /** Aborts on SIGTERM, SIGINT or SIGHUP. */
  signal: AbortSignal;
  /** Closes the resource at the end, before those that were kept earlier. */
  keep<Resource extends Closable>(resource: Resource): Resource;
}

/** Runs `start`, stays up until a signal asks otherwise, and closes what was kept, also if `start` fails. */
export async function runUntilStopped(start: (lifetime: Lifetime) => Promise<void>): Promise<void> {
  const stopping = new AbortController();
  const stopped = new Promise((resolve) => stopping.signal.addEventListener('abort', resolve));
  // These stay in place while closing: npm passes on a Ctrl-C that the terminal has already delivered.
  for (const name of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(name, () => stopping.abort());
  const resources: Closable[] = [];
  const keep = <Resource extends Closable>(resource: Resource): Resource => {
    resources.unshift(resource);
    return resource;
  };
  try {
    await start({ signal: stopping.signal, keep });
    await stopped;
  } catch (error) {
    if (!stopping.signal.aborted) throw error;
  } finally {
    stopping.abort();
    setTimeout(() => {
      console.error(`Did not shut down within ${SHUTDOWN_MS / 1000} s.`);
      process.exit(1);
    }, SHUTDOWN_MS).unref();
    for (const resource of resources) await resource.close();
    // grpc-js cannot abort a TCP handshake, so one into a dead uplink would keep the process alive.
    setTimeout(() => process.exit(), LINGER_MS).unref();
  }
}
