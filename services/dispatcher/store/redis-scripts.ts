const MAX_RESTART_POINTS = 32;

const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** A server draws a new replication ID when it starts or is promoted: whenever it may have lost the end of the log. */
const HISTORY = `
local function history()
  local info = redis.pcall('INFO', 'replication')
  return type(info) == 'string' and string.match(info, 'master_replid:(%x+)') or 'unknown'
end
local function lastId(upTo)
  local entry = redis.call('XREVRANGE', KEYS[1], upTo, '-', 'COUNT', 1)[1]
  return entry and entry[1] or false
end
local function head() return lastId('+') or redis.call('GET', KEYS[2]) or '0-0' end`;

/** KEYS: the tables. ARGV: for each table, how many cells are wanted, and their keys. */
export const READ = `${NOW}
local values, at = {}, 1
for i, hash in ipairs(KEYS) do
  local count = tonumber(ARGV[at])
  values[i] = redis.call('HMGET', hash, unpack(ARGV, at + 1, at + count))
  at = at + count + 1
end
return {now, values}`;

/**
 * KEYS: the log, the ID last trimmed, the restart points, then the tables.
 * ARGV: the commands of a commit, in order. Each is its name, the index of its key in KEYS or 0 for none, how many
 * arguments it has, and those. EXPECT has keys and then as many values, an empty one for an absent cell.
 */
export const COMMIT = `${HISTORY}
local at = 1
while at <= #ARGV do
  local command, key, count = ARGV[at], KEYS[tonumber(ARGV[at + 1])], tonumber(ARGV[at + 2])
  local first, last = at + 3, at + 2 + count
  if command == 'EXPECT' then
    local middle = first + count / 2
    for i, value in ipairs(redis.call('HMGET', key, unpack(ARGV, first, middle - 1))) do
      if (value or '') ~= ARGV[middle + i - 1] then return 0 end
    end
  elseif command == 'APPEND' then
    local current = history()
    if redis.call('HEXISTS', KEYS[3], current) == 0 then redis.call('HSET', KEYS[3], current, head()) end
    for i = first, last do redis.call('XADD', key, '*', 'value', ARGV[i]) end
  elseif key then
    redis.call(command, key, unpack(ARGV, first, last))
  else
    redis.call(command, unpack(ARGV, first, last))
  end
  at = last + 1
end
return 1`;

/** KEYS: the log, the ID last trimmed, the restart points. ARGV: first ID, count. */
export const READ_LOG = `${NOW}${HISTORY}
local last = head()
local restartPoints = redis.call('HVALS', KEYS[3])
if redis.call('HEXISTS', KEYS[3], history()) == 0 then table.insert(restartPoints, last) end
local previous = ARGV[1] ~= '0-0' and lastId('(' .. ARGV[1])
local entries = ARGV[2] == '0' and {} or redis.call('XRANGE', KEYS[1], ARGV[1], '+', 'COUNT', ARGV[2])
return {now, redis.call('GET', KEYS[2]), last, previous, restartPoints, entries}`;

/** KEYS: the log first. ARGV: the ID to stay below, count. */
export const READ_LOG_BEFORE = `
if ARGV[1] == '0-0' then return {} end
return redis.call('XREVRANGE', KEYS[1], '(' .. ARGV[1], '-', 'COUNT', ARGV[2])`;

/** KEYS: the log first. ARGV: IDs. */
export const READ_LOG_AT = `
local entries = {}
for _, id in ipairs(ARGV) do entries[#entries + 1] = redis.call('XRANGE', KEYS[1], id, id)[1] end
return entries`;

/** KEYS: the log, the ID last trimmed, the restart points. ARGV: greatest age, greatest length, most entries to drop. */
export const TRIM_LOG = `${NOW}
local length = redis.call('XLEN', KEYS[1])
local excess = math.min(length - ARGV[2], tonumber(ARGV[3]))
local evicted = redis.call('XRANGE', KEYS[1], '-', string.format('%d', math.max(now - ARGV[1], 0)), 'COUNT', ARGV[3])
if excess > #evicted then evicted = redis.call('XRANGE', KEYS[1], '-', '+', 'COUNT', excess) end
if #evicted > 0 then
  redis.call('XTRIM', KEYS[1], 'MAXLEN', length - #evicted)
  redis.call('SET', KEYS[2], evicted[#evicted][1])
end
if redis.call('HLEN', KEYS[3]) > ${MAX_RESTART_POINTS} then
  local restartPoints, oldest, oldestMs = redis.call('HGETALL', KEYS[3]), nil, math.huge
  for i = 1, #restartPoints, 2 do
    local ms = tonumber(string.match(restartPoints[i + 1], '%d+'))
    if ms < oldestMs then oldest, oldestMs = restartPoints[i], ms end
  end
  redis.call('HDEL', KEYS[3], oldest)
end`;

/** KEYS: the log first. A figure that the server withholds is 0. */
export const MEMORY = `
local function figure(section, name)
  local info = redis.pcall('INFO', section)
  return type(info) == 'string' and tonumber(string.match(info, '%s' .. name .. ':(%d+)')) or 0
end
local used = figure('memory', 'used_memory') - figure('memory', 'mem_not_counted_for_evict')
local logBytes = tonumber(redis.pcall('MEMORY', 'USAGE', KEYS[1], 'SAMPLES', 100)) or 0
return {used, figure('memory', 'maxmemory'), figure('stats', 'evicted_keys'), redis.call('XLEN', KEYS[1]), logBytes}`;
