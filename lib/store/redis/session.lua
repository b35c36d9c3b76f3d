-- Every write to Redis: atomic, and only to a session that is still there.
--
-- An operation works on a session's hash, and a step on one of the keys around it. On a single
-- server an operation takes its steps itself. In a cluster their keys are in other slots, so it
-- returns them, and the client calls this script once more for each.
--
-- KEYS[1] is the key. ARGV is the five settings below, then the operation's or step's name and its
-- arguments. The reply is {status, steps to take, data}. Times are the client's, in milliseconds.

local layout, clustered, serializer, prefix = ARGV[1], ARGV[2] == 'cluster', ARGV[3], ARGV[4]
local now = tonumber(ARGV[5])

local MINUTE = 60000
local GRACE = 5 * MINUTE -- how long an indexed session's hash outlives it, for Java's listeners
local INDEX_MARGIN = 30 * 24 * 60 * MINUTE -- Java prolongs sessions, but not their index
local NEVER = math.huge

local call = redis.call

local taken = 5
local function argument()
  taken = taken + 1
  return ARGV[taken]
end

---- Values

-- A serialized Long or Integer ends with its value. In JSON it may be wrapped with its class.
local function decode_number(value)
  if not value then
    return nil
  elseif value:byte(1) ~= 0xAC then
    return tonumber(value:match('%-?%d+') or '')
  elseif value:find('java.lang.Long', 1, true) then
    return (struct.unpack('>i8', value:sub(-8)))
  elseif value:find('java.lang.Integer', 1, true) then
    return (struct.unpack('>i4', value:sub(-4)))
  end
end

-- ASCII text as we write it, and as the other serializer does.
local function encode_text(text)
  local java, json = '\172\237\0\5t' .. struct.pack('>I2', #text) .. text, '"' .. text .. '"'
  if serializer == 'json' then
    return json, java
  end
  return java, json
end

local function decode_text(value)
  return value:byte(1) == 0xAC and value:sub(8) or value:sub(2, -2)
end

local function encode_time(time)
  return time == NEVER and 'never' or string.format('%.0f', time)
end

---- Steps. Their arguments are text, since they may travel through the client.

local steps = {}

function steps.expire(key, ttl)
  if ttl == 'never' then
    call('PERSIST', key)
  else
    call('PEXPIRE', key, ttl)
  end
end

-- For a key that sessions share. One that has no TTL keeps none, unless `alone` says it is ours.
function steps.prolong(key, ttl, alone)
  local left = call('PTTL', key)
  if ttl == 'never' or alone or (left >= 0 and left < tonumber(ttl)) then
    steps.expire(key, ttl)
  end
end

function steps.renew(key, text, ttl)
  if call('SISMEMBER', key, (encode_text(text))) == 1 then
    steps.prolong(key, ttl, call('SCARD', key) == 1)
  end
end

function steps.enlist(key, text, ttl)
  call('SADD', key, (encode_text(text)))
  steps.renew(key, text, ttl)
end

function steps.delist(key, text)
  call('SREM', key, encode_text(text))
end

function steps.schedule(key, id, time, ttl)
  call('ZADD', key, time, (encode_text(id)))
  steps.prolong(key, ttl, call('ZCARD', key) == 1)
end

function steps.unschedule(key, id)
  call('ZREM', key, encode_text(id))
end

-- WebFlux's note of the index that a session is in.
function steps.note(key, index)
  call('SADD', key, index)
end

-- The expires key, whose expiry and deletion are the session's events.
function steps.arm(key, ttl)
  call('APPEND', key, '')
  steps.expire(key, ttl)
end

function steps.fire(key)
  call('APPEND', key, '')
  call('DEL', key)
end

-- Deletes with no event under the key's own name. The braces keep the new name in the same slot.
function steps.discard(key)
  local hidden = prefix .. 'discarded:{' .. key .. '}'
  if call('EXISTS', key) == 1 then
    call('DEL', redis.pcall('RENAME', key, hidden).err and key or hidden)
  end
end

-- A user who may not publish still saves.
function steps.announce(_, channel, message)
  redis.pcall('PUBLISH', channel, message)
end

function steps.unlock(key, token)
  if call('GET', key) == token then
    call('DEL', key)
  end
end

local deferred = {}

local function step(name, ...)
  if clustered then
    table.insert(deferred, {name, ...})
  else
    steps[name](...)
  end
end

---- Sessions

local function hash_key(id)
  return prefix .. 'sessions:' .. id
end

local function expires_key(id)
  return prefix .. 'sessions:expires:' .. id
end

local function note_key(id)
  return hash_key(id) .. ':idx'
end

local function expiry(session)
  return session.interval < 0 and NEVER or session.access + session.interval * 1000
end

local function next_minute(time)
  return (math.floor(time / MINUTE) + 1) * MINUTE
end

local function minute_key(time)
  return prefix .. 'expirations:' .. encode_time(next_minute(time))
end

-- Nil unless the hash is whole and the session is live. An interval of 0 marks a deleted one.
local function read(id)
  local times = call('HMGET', hash_key(id), 'creationTime', 'lastAccessedTime',
    'maxInactiveInterval')
  local session = {id = id, access = decode_number(times[2]), interval = decode_number(times[3])}
  if decode_number(times[1]) and session.access and session.interval and session.interval ~= 0
      and expiry(session) > now then
    return session
  end
end

local function unschedule(session)
  if layout == 'webflux' then
    step('unschedule', prefix .. 'sessions:expirations', session.id)
  elseif expiry(session) ~= NEVER then
    step('delist', minute_key(expiry(session)), 'expires:' .. session.id)
  end
end

local function schedule(session, before)
  local id, time = session.id, expiry(session)
  if before and (time == NEVER or next_minute(time) ~= next_minute(expiry(before))) then
    unschedule(before)
  end
  if time == NEVER then
    return
  elseif layout == 'webflux' then
    step('schedule', prefix .. 'sessions:expirations', id, encode_time(time),
      encode_time(time - now + INDEX_MARGIN))
  else
    local key, ttl = minute_key(time), encode_time(next_minute(time) - now + GRACE)
    step('enlist', key, 'expires:' .. id, ttl)
    step('expire', key, ttl)
  end
end

-- Sets every TTL from the session's times. Call it last: a TTL in the past deletes the hash.
local function set_expiry(session, before)
  local id, ttl = session.id, expiry(session) - now
  if layout == 'default' then
    return steps.expire(hash_key(id), encode_time(ttl))
  end
  if session.interval == 0 then
    step('fire', expires_key(id))
  elseif layout == 'webflux' and ttl == NEVER then
    step('discard', expires_key(id)) -- WebFlux would delete it, and take that for a logout
  else
    step('arm', expires_key(id), encode_time(math.max(ttl, 1)))
  end
  if layout == 'webflux' then
    step('expire', note_key(id), encode_time(ttl + GRACE))
  end
  schedule(session, before)
  steps.expire(hash_key(id), encode_time(ttl + GRACE))
end

-- Removes what surrounds an id that is being replaced, with no event.
local function retire(session, index)
  if layout == 'default' then
    return
  end
  step('discard', expires_key(session.id))
  unschedule(session)
  if index ~= '' then
    step('delist', index, session.id)
  end
  if layout == 'webflux' then
    step('discard', note_key(session.id))
  end
end

-- Ends an indexed session as Java does. The first write is one that a full server accepts, which
-- lets the rest through.
local function finish(session, zero)
  steps.expire(hash_key(session.id), GRACE)
  call('HSET', hash_key(session.id), 'maxInactiveInterval', zero)
  step('fire', expires_key(session.id))
  unschedule(session)
  if layout == 'webflux' then
    step('expire', note_key(session.id), encode_time(GRACE))
  end
end

-- The sessions that must end for one more to fit under the cap, least recently used first.
local function find_surplus(change)
  local others, surplus = {}, {}
  for _, member in ipairs(call('SMEMBERS', change.index)) do
    local id = decode_text(member)
    if id ~= change.id then
      others[#others + 1] = read(id)
    end
  end
  table.sort(others, function(a, b) return a.access < b.access end)
  for i = 1, #others + 1 - change.cap do
    surplus[i] = others[i]
  end
  return surplus
end

local function evict(surplus, change)
  local ids = {}
  for i, session in ipairs(surplus) do
    finish(session, change.zero)
    steps.delist(change.index, session.id)
    ids[i] = session.id
  end
  return ids
end

local function update_index(session, change)
  local id, ttl = session.id, encode_time(math.max(expiry(session) - now, 0) + INDEX_MARGIN)
  if change.reindex and change.old_index ~= '' and change.old_index ~= change.index then
    step('delist', change.old_index, id)
  end
  if change.reindex and layout == 'webflux' then
    step('discard', note_key(id))
  end
  if change.index ~= '' then
    step(change.reindex and 'enlist' or 'renew', change.index, id, ttl)
    if change.reindex and layout == 'webflux' then
      step('note', note_key(id), change.index_note)
    end
  end
end

-- In the order of sps_redis_add_change() in save.c. The fields to write follow.
local function take_change()
  return {
    id = argument(), new_id = argument(), access = argument(), interval = argument(),
    reindex = argument() ~= '', old_index = argument(), index = argument(),
    index_note = argument(), cap = tonumber(argument()), refuse = argument() ~= '',
    zero = argument(), channel = argument(), message = argument(),
  }
end

-- The remaining arguments, as names and values. An empty value removes its field.
local function write_fields(key)
  for name in argument do
    local value = argument()
    if value == '' then
      call('HDEL', key, name)
    else
      call('HSET', key, name, value)
    end
  end
end

-- Its first write is one that a full server refuses.
local function write_times(key, change, before)
  local session = {id = change.new_id ~= '' and change.new_id or change.id,
    access = decode_number(change.access), interval = decode_number(change.interval)}
  if before and before.access > session.access then
    session.access = before.access
    call('HSETNX', key, 'lastAccessedTime', change.access)
  else
    call('HSET', key, 'lastAccessedTime', change.access)
  end
  if session.interval then
    call('HSET', key, 'maxInactiveInterval', change.interval)
  else
    session.interval = before.interval
  end
  return session
end

---- Operations

local operations = {}

-- Creates, updates or, within one server, rotates.
function operations.save(key)
  local change = take_change()
  local before = change.id ~= '' and read(change.id) or nil
  if change.id ~= '' and not before then
    return 'absent'
  elseif change.new_id ~= '' and call('EXISTS', hash_key(change.new_id)) == 1 then
    return 'duplicate'
  end
  local surplus = change.cap > 0 and find_surplus(change) or {}
  if change.refuse and #surplus > 0 then
    return 'refused'
  end

  local session = write_times(key, change, before)
  write_fields(key)
  if before and change.new_id ~= '' then
    call('RENAME', key, hash_key(change.new_id))
    retire(before, change.old_index)
    before = nil
  end
  if layout ~= 'default' then
    update_index(session, change)
  end
  if change.channel ~= '' then
    step('announce', key, change.channel, change.message)
  end
  set_expiry(session, before)
  return 'ok', evict(surplus, change)
end

-- The first half of a rotation in a cluster: whoever gets the fields has won it.
function operations.take(key)
  local session, index = read(argument()), argument()
  if not session then
    return 'absent'
  end
  local fields = call('HGETALL', key)
  call('DEL', key)
  retire(session, index)
  return 'ok', fields
end

function operations.touch(key)
  local before, access = read(argument()), argument()
  if not before then
    return 'absent'
  end
  local session = {id = before.id, access = decode_number(access), interval = before.interval}
  if session.access > before.access then
    call('HSET', key, 'lastAccessedTime', access)
    set_expiry(session, before)
  end
  return 'ok'
end

-- Returns the two fields that may name the user.
function operations.remove(key)
  local session, zero = read(argument()), argument()
  local names = call('HMGET', key, argument(), argument())
  if session and layout ~= 'default' then
    finish(session, zero)
  elseif layout == 'default' or call('HEXISTS', key, 'creationTime') == 0 then
    call('DEL', key)
  end
  return session and 'ok' or 'absent', names
end

-- Takes the ids that are due from WebFlux's sorted set.
function operations.pop(key)
  local time, limit = argument(), argument()
  local due = call('ZRANGEBYSCORE', key, '-inf', time, 'LIMIT', 0, limit)
  for _, member in ipairs(due) do
    call('ZREM', key, member)
  end
  return 'ok', due
end

local name = argument()
if steps[name] then
  steps[name](KEYS[1], unpack(ARGV, taken + 1))
  return {'ok'}
end
local status, data = operations[name](KEYS[1])
return {status, deferred, data}
