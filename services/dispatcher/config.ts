import { z } from 'zod';
import { duration, formatHostPort, hostPort, isLoopback, serviceKeys } from '../../libs/config/values.js';

export const dispatcherConfig = z
  .strictObject({
    ...serviceKeys,
    grpc: hostPort.prefault('127.0.0.1:50051'),
    http: hostPort.prefault('127.0.0.1:8080'),
    /** Allows addresses beyond loopback, although nobody is authenticated. */
    insecure: z.boolean().default(false),
    /** A CSV file of radio IDs and names. */
    roster: z.string().min(1).optional(),
    /** An event leaves the log when either limit is passed. */
    retention: z
      .strictObject({
        age: duration.refine((ms) => ms >= 60_000, 'expected a duration of at least 1m').prefault('30d'),
        events: z.int().min(1).default(1_000_000),
      })
      .prefault({}),
  })
  .superRefine((config, context) => {
    for (const key of ['grpc', 'http'] as const) {
      if (config.insecure || isLoopback(config[key].host)) continue;
      context.addIssue({
        code: 'custom',
        path: [key],
        message: `expected a loopback address (or insecure: true, which lets anyone in), got ${formatHostPort(config[key])}`,
      });
    }
  });

export type DispatcherConfig = z.output<typeof dispatcherConfig>;
