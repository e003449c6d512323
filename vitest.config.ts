import { defineConfig } from 'vitest/config';

/** These wait out real failovers and timeouts, which `npm test` has no time for. */
const OUTAGES =
  'test/faults/{bridge,cloned-card,demo-stalls,narrow-link,outages,power-cut,protected-call,redis-failover,standby,store-failures,uplink-path,wrong-clock}.test.ts';

export default defineConfig({
  test: {
    testTimeout: 120_000,
    hookTimeout: 60_000,
    maxWorkers: 3,
    // Loading the services afresh for each file would take longer than the tests do.
    isolate: false,
    setupFiles: ['test/support/reset.ts'],
    expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 20 } },
    projects: [
      {
        extends: true,
        test: {
          name: 'main',
          include: ['{libs,services,test}/**/*.test.ts'],
          exclude: ['test/{browser,compatibility,deploy,faults,package}/**'],
        },
      },
      { extends: true, test: { name: 'browser', include: ['test/browser/*.test.ts'] } },
      { extends: true, test: { name: 'compatibility', include: ['test/compatibility/*.test.ts'] } },
      {
        extends: true,
        test: {
          name: 'deploy',
          include: ['test/{deploy,package}/**/*.test.ts'],
          testTimeout: 600_000,
          expect: { poll: { timeout: 120_000, interval: 200 } },
        },
      },
      {
        extends: true,
        test: {
          name: 'faults',
          include: ['test/faults/**/*.test.ts'],
          exclude: [OUTAGES],
          setupFiles: ['test/support/require-isolation.ts'],
        },
      },
      {
        extends: true,
        test: { name: 'outages', include: [OUTAGES], setupFiles: ['test/support/require-isolation.ts'] },
      },
    ],
  },
});
