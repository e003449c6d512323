/** Loaded into each service, so that its heap can be read with nothing dead in it. */
process.on('SIGUSR2', () => {
  globalThis.gc?.();
  process.stdout.write(`live heap: ${process.memoryUsage().heapUsed}\n`);
});
