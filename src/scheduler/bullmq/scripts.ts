// What BullMQ has no place for: which workers are alive, what each has, and who runs a tick. All keys
// start with "<prefix>:<queue>:". The architecture page lists them.

/** Clocks that differ by less are taken to agree. */
export const CLOCK_MARGIN_MS = 1_000;

/** Every script gets that start as its key, and the worker's name and lease as its first arguments. */
const COMMON = `
  local base, me, lease = KEYS[1], ARGV[1], ARGV[2]
  local call, due = redis.call, KEYS[1] .. 'due'
  local time = call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  local function pluginOf(key) return base .. 'plugin:' .. key end

  -- A plugin's lock is BullMQ's deduplication key, so that it also keeps off a worker that runs
  -- plugins as jobs. It names a worker or such a job, and counts only while that exists.
  local function lockOf(key) return base .. 'de:' .. key end
  local function ownerOf(key)
    local owner = call('GET', lockOf(key))
    return owner and call('EXISTS', base .. owner) == 1 and owner
  end
  local function lock(key) call('SET', lockOf(key), me, 'PX', lease) end
  local function start(key)
    lock(key)
    call('ZREM', due, key)
    call('HSET', pluginOf(key), 'started', now)
  end

  -- Notes that ticks up to a time are in some worker's figures, and gives the time before.
  local function countTo(key, time)
    local before = call('HGET', pluginOf(key), 'counted')
    call('HSET', pluginOf(key), 'counted', time)
    return before or ''
  end
`;

const BODIES = {
  beat: `
    local skew, revision, list, age = ARGV[3], ARGV[4], ARGV[5], ARGV[6]
    call('HSET', base .. me, 'skew', skew)
    if list ~= '' then call('HSET', base .. me, 'revision', revision, 'list', list, 'since', now - age) end
    call('PEXPIRE', base .. me, lease)
    call('SADD', base .. 'workers', me)
    for i = 7, #ARGV do
      if (ownerOf(ARGV[i]) or me) == me then lock(ARGV[i]) end
    end

    local workers, waiting = {}, {}
    for _, name in ipairs(call('SMEMBERS', base .. 'workers')) do
      local fields = call('HMGET', base .. name, 'skew', 'revision', 'since')
      if fields[1] then workers[#workers + 1] = { name, fields[1], fields[2] or '', fields[3] or '' }
      else call('SREM', base .. 'workers', name) end
    end
    for _, key in ipairs(call('ZRANGE', due, 0, -1)) do
      if call('EXISTS', pluginOf(key)) == 1 then waiting[#waiting + 1] = key
      else call('ZREM', due, key) end
    end
    return { now, workers, waiting }`,

  leave: `
    call('SREM', base .. 'workers', me)
    if ARGV[3] == 'idle' then call('DEL', base .. me) end`,

  post: `
    local key, tick, jitter, skew, role, job = ARGV[3], tonumber(ARGV[4]), ARGV[5], ARGV[6], ARGV[7], ARGV[8]
    local plugin = pluginOf(key)
    local isKnown = call('EXISTS', plugin) == 1
    -- A tick beyond this came from a wrong clock. It is not run, and does not hold up those before it.
    local horizon = now + skew + ${CLOCK_MARGIN_MS * 2}
    local last = tonumber(call('HGET', plugin, 'last')) or -1
    if tick > horizon or tick == last or tick < last and last <= horizon then return { 'ignored', '' } end

    if call('GET', lockOf(key)) == job then call('DEL', lockOf(key)) end
    -- A run that started late stands for every tick that was due by then.
    local started = tonumber(call('HGET', plugin, 'started')) or -math.huge
    local isBusy = ownerOf(key) or started <= now and started + skew > tick + jitter
    local verdict = isBusy and 'busy' or role == 'free' and 'run' or 'waiting'
    if not isBusy then call('HSET', plugin, 'last', tick) end
    if verdict == 'waiting' then call('ZADD', due, 'NX', tick, key) end
    if verdict == 'run' then start(key) end
    local before = role == 'none' and '' or countTo(key, verdict == 'waiting' and tick - 1 or tick)
    if not isKnown then call('PEXPIRE', plugin, 3600000) end
    return { verdict, before }`,

  take: `
    local wanted, taken = tonumber(ARGV[3]), {}
    for i = 4, #ARGV do
      if #taken == wanted then return { i - 4, taken } end
      local key = ARGV[i]
      local tick = call('ZSCORE', due, key) and not ownerOf(key) and call('HGET', pluginOf(key), 'last')
      if tick then
        start(key)
        taken[#taken + 1] = { key, tick, countTo(key, tick) }
      end
    end
    return { #ARGV - 3, taken }`,

  finish: `
    local key, succeededAt, unused = ARGV[3], ARGV[4], ARGV[5]
    if call('GET', lockOf(key)) == me then call('DEL', lockOf(key)) end
    if call('EXISTS', pluginOf(key)) == 0 then return end
    if succeededAt ~= '' then call('HSET', pluginOf(key), 'success', succeededAt) end
    if unused ~= '' then call('ZADD', due, 'NX', unused, key) end`,

  keep: `
    local successes = {}
    for i = 3, #ARGV do
      local plugin = pluginOf(ARGV[i])
      call('HSETNX', plugin, 'success', '')
      call('PERSIST', plugin)
      successes[i - 2] = call('HGET', plugin, 'success')
    end
    return successes`,

  park: `
    local key, schedule, tick, ms, isLast = ARGV[3], ARGV[4], ARGV[5], tonumber(ARGV[6]), ARGV[7]
    if ms > 0 then call('SET', base .. 'next:' .. key .. ':' .. schedule, tick, 'PX', ms) end
    if isLast == 'true' then call('PEXPIRE', pluginOf(key), math.max(ms, 5000)) end`,

  unpark: `
    call('HDEL', pluginOf(ARGV[3]), 'counted')
    return call('GET', base .. 'next:' .. ARGV[3] .. ':' .. ARGV[4]) or ''`,

  startEdit: `return call('SET', base .. 'editor', me, 'NX', 'PX', ARGV[3]) and 1 or 0`,

  endEdit: `if call('GET', base .. 'editor') == me then call('DEL', base .. 'editor') end`,
};

export type ScriptName = keyof typeof BODIES;

export function scripts(): [name: string, lua: string][] {
  return Object.entries(BODIES).map(([name, body]) => [name, COMMON + body]);
}
