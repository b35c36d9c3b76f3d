-- wrk's script for t/bench/operator: reads and writes the sessions whose ids are in a file.

local WRITE_EVERY = 4
local PAUSE_MS = 8 -- of each client, so that the load does not take the whole machine

local ids, sent = {}, 0

function init(args)
    for line in io.lines(args[1]) do
        table.insert(ids, line)
    end
end

function delay()
    return PAUSE_MS
end

function request()
    sent = sent + 1
    local path = math.random(WRITE_EVERY) == 1 and "/write" or "/read"
    return wrk.format("GET", path, { Cookie = "SESSION=" .. ids[sent % #ids + 1], ["X-Visit"] = sent })
end

function done(summary, latency)
    local failed = 0
    for _, count in pairs(summary.errors) do
        failed = failed + count
    end
    io.write(string.format('{"requests":%d,"failed":%d,"p99":%f}\n', summary.requests, failed,
        latency:percentile(99) / 1000))
end
