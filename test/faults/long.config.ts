import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/faults/**/*.long.ts'],
    setupFiles: ['test/support/require-isolation.ts'],
    fileParallelism: false,
    reporters: ['verbose'],
    testTimeout: 900_000,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 50 } },
  },
});
