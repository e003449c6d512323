import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/bench/voice/latency.ts'],
    setupFiles: ['test/support/require-isolation.ts'],
    testTimeout: 300_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
  },
});
