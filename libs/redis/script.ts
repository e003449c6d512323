import type { RedisClient } from './connection.js';

export type Argument = string | number | Buffer;

/** Runs a script. Bulk replies are Buffers. */
export type Script = (keys: string[], args: Argument[]) => Promise<unknown>;

/** Defines a Lua script that is sent by hash, and whole again whenever Redis has forgotten it. */
export function defineScript(client: RedisClient, name: string, lua: string): Script {
  // ioredis adds the script to the client as a method, where a bare name could replace a command.
  const method = `script:${name}`;
  client.defineCommand(method, { lua });
  const run: (args: Argument[]) => Promise<unknown> = Reflect.get(client, `${method}Buffer`).bind(client);
  // One array, which ioredis flattens: spreading a large batch would overflow the stack.
  return (keys, args) => run([keys.length, ...keys, ...args]);
}
