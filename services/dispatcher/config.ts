import { z } from 'zod';
import { duration, formatHostPort, hostPort, isLoopback, logLevel } from '../../libs/config/values.js';
import { filePath, keyPairFiles } from '../../libs/credentials/settings.js';
import { storageKeys } from '../../libs/redis/target.js';
import { MINUTE_MS } from '../../libs/timing/units.js';
import { consoleSettings } from './console-settings.js';
import { LIMITS } from './limits.js';
import { recordingSettings } from './recording-settings.js';

const limit = (name: keyof typeof LIMITS): z.ZodDefault<z.ZodInt> => z.int().min(1).default(LIMITS[name]);

export const dispatcherConfig = z
  .strictObject({
    ...storageKeys,
    logLevel,
    grpc: hostPort.prefault('127.0.0.1:50051'),
    http: hostPort.prefault('127.0.0.1:8080'),
    /** Puts both ports behind TLS. Relays must then show a certificate from a CA in `caFile`. */
    tls: z.strictObject({ caFile: filePath, ...keyPairFiles, denyFile: filePath.optional() }).optional(),
    /** Another certificate for `http`, or false for plain HTTP. */
    httpTls: z
      .union([z.boolean(), z.strictObject(keyPairFiles)])
      .refine((value) => value !== true, 'expected certFile and keyFile, or false')
      .transform((value) => typeof value === 'object' && value)
      .optional(),
    tokensFile: filePath.optional(),
    /** Allows addresses beyond loopback although TLS or tokens are missing. */
    insecure: z.boolean().default(false),
    /** A CSV file of radio IDs and names. */
    roster: z.string().min(1).optional(),
    console: consoleSettings.prefault({}),
    recordings: recordingSettings.prefault({}),
    /** An event leaves the log when either limit is passed. */
    retention: z
      .strictObject({
        age: duration.refine((ms) => ms >= MINUTE_MS, 'expected a duration of at least 1m').prefault('30d'),
        events: z.int().min(1).default(1_000_000),
      })
      .prefault({}),
    limits: z
      .strictObject({
        requestBytes: z
          .int()
          .min(1024)
          .max(4 * 2 ** 20)
          .default(LIMITS.requestBytes),
        requestsPerSecond: limit('requestsPerSecond'),
        failedAuthenticationsPerMinute: limit('failedAuthenticationsPerMinute'),
        subscribersPerToken: limit('subscribersPerToken'),
        subscribersPerReplica: limit('subscribersPerReplica'),
      })
      .prefault({}),
  })
  .superRefine((config, context) => {
    for (const key of ['grpc', 'http'] as const) {
      const hasTls = key === 'grpc' ? config.tls : (config.httpTls ?? config.tls);
      const missing = [!hasTls && 'tls', !config.tokensFile && 'tokensFile'].filter(Boolean).join(' and ');
      if (!missing || config.insecure || isLoopback(config[key].host)) continue;
      const ways = `or ${missing}, which monp-gateway init writes; or insecure: true`;
      context.addIssue({
        code: 'custom',
        path: [key],
        message: `expected a loopback address (${ways}), got ${formatHostPort(config[key])}`,
      });
    }
  });

export type DispatcherConfig = z.output<typeof dispatcherConfig>;
