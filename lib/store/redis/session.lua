-- Every write to Redis: atomic, and only to a session that is still there.
--
-- An operation works on a session's hash, and a step on one of the keys around it. On a single
-- server an operation takes its steps itself. In a cluster or behind a proxy their keys may be
-- elsewhere, so it returns them, and the client calls this script once more for each.
--
-- KEYS[1] is the key. ARGV is the five settings below, then the operation's or step's name and its
-- arguments. The reply is {status, steps to take, data}. Times are the client's, in milliseconds.

local layout, sharded, serializer, prefix = ARGV[1], ARGV[2] == 'sharded', ARGV[3], ARGV[4]
local now = tonumber(ARGV[5])

local MINUTE = 60000
local GRACE = 5 * MINUTE -- how long an indexed session's hash outlives it, for Java's listeners
local INDEX_MARGIN = 30 * 24 * 60 * MINUTE -- Java prolongs sessions, but not their index
local NEVER = math.huge
local CAP_STEP = 250 -- as SPS_CAP_STEP
local MARK = 'sessionAttr:org.springframework.session.security.' ..
  'SpringSessionBackedSessionInformation.EXPIRED'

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

-- A serialized Boolean ends with its value.
local function is_true(value)
  return value == 'true'
    or (value and value:find('java.lang.Boolean', 1, true) and value:byte(-1) == 1)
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

-- Marks a session that Java has deleted, as finish() does.
function steps.seal(key, truth)
  if call('EXISTS', key) == 1 then
    call('HSET', key, MARK, truth)
  end
end

function steps.unlock(key, token)
  if call('GET', key) == token then
    call('DEL', key)
  end
end

local deferred = {}

local function step(name, ...)
  if sharded then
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
-- lets the rest through. A slow Java request that sets the interval undoes the zero, so the session
-- also gets the mark of Spring Security's expireNow().
local function finish(session, ending)
  steps.expire(hash_key(session.id), GRACE)
  call('HSET', hash_key(session.id), 'maxInactiveInterval', ending.zero, MARK, ending.truth)
  step('fire', expires_key(session.id))
  unschedule(session)
  if layout == 'webflux' then
    step('expire', note_key(session.id), encode_time(GRACE))
  end
end

-- The ids of the user's index; or only some, and true, if there are far more than the cap allows.
local function sample_index(change)
  local most = change.cap + CAP_STEP
  if call('SCARD', change.index) > most then
    return call('SRANDMEMBER', change.index, most), true
  end
  return call('SMEMBERS', change.index), false
end

-- As sps_cap_keep_surplus() does: the sessions among these members that must end for one more to
-- fit, or nil for a refusal. Then the members that are dead already.
local function find_surplus(change, members)
  local rivals, surplus, dead = {}, {}, {}
  for _, member in ipairs(members) do
    local session = read(decode_text(member))
    if not session then
      table.insert(dead, member)
    elseif session.id ~= change.id then
      table.insert(is_true(call('HGET', hash_key(session.id), MARK)) and surplus or rivals, session)
    end
  end
  if change.refuse and #rivals >= change.cap then
    return nil
  end
  table.sort(rivals, function(a, b) return a.access < b.access end)
  for i = 1, #rivals + 1 - change.cap do
    table.insert(surplus, rivals[i])
  end
  return surplus, dead
end

local function evict(surplus, change)
  local ids = {}
  for i, session in ipairs(surplus) do
    finish(session, change.ending)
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

local function take_ending()
  return {zero = argument(), truth = argument()}
end

-- Their number, and then each field with the value that it must have.
local function take_conditions()
  local conditions = {}
  for i = 1, tonumber(argument()) do
    conditions[i] = {field = argument(), value = argument()}
  end
  return conditions
end

-- The first field that is not as expected. A new session has none, whatever `key` holds.
local function find_changed(key, session, conditions)
  for _, condition in ipairs(conditions) do
    if (session and call('HGET', key, condition.field) or '') ~= condition.value then
      return condition.field
    end
  end
end

-- In the order of sps_redis_add_change() in save.c. The fields to write follow.
local function take_change()
  return {
    id = argument(), new_id = argument(), access = argument(), interval = argument(),
    reindex = argument() ~= '', old_index = argument(), index = argument(),
    index_note = argument(), cap = tonumber(argument()), refuse = argument() ~= '',
    ending = take_ending(), channel = argument(), message = argument(),
    conditions = take_conditions(),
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

local function write_session(key, change, before)
  if not before and call('EXISTS', key) == 1 then
    call('DEL', key) -- what is left of an earlier session with this id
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
end

-- Creates, updates or, within one server, rotates. While the user has far more sessions than the
-- cap, it only ends some of them, and is called again: Redis serves nobody else meanwhile.
function operations.save(key)
  local change = take_change()
  local before = change.id ~= '' and read(change.id) or nil
  local changed = find_changed(key, before, change.conditions)
  if change.id ~= '' and not before then
    return 'absent'
  elseif change.new_id ~= '' and read(change.new_id) then
    return 'taken'
  elseif changed then
    return 'changed', changed
  elseif change.cap <= 0 then
    write_session(key, change, before)
    return 'ok'
  end

  local members, crowded = sample_index(change)
  local surplus, dead = find_surplus(change, members)
  if not surplus then
    return 'refused'
  elseif crowded then
    for _, member in ipairs(dead) do
      call('SREM', change.index, member)
    end
  else
    write_session(key, change, before)
  end
  return crowded and 'crowded' or 'ok', evict(surplus, change)
end

-- The first half of a rotation across servers: whoever gets the fields has won it.
function operations.take(key)
  local session, index = read(argument()), argument()
  local changed = find_changed(key, session, take_conditions())
  if not session then
    return 'absent'
  elseif changed then
    return 'changed', changed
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
  local session, ending = read(argument()), take_ending()
  local names = call('HMGET', key, argument(), argument())
  if session and layout ~= 'default' then
    finish(session, ending)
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
