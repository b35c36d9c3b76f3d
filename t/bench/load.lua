-- wrk's script. Each request takes the next session, and the client follows changed cookies.
-- Arguments: the path, a file of Cookie headers, the number of the first request, and for writes a
-- tag and the size of a value.

local THOROUGH_EVERY = 101 -- a prime, so that each session has its turn

local path, sent, tag, padding, is_java
local cookies, threads = {}, {}

found, missed = 0, 0

function setup(thread)
    table.insert(threads, thread)
end

function init(args)
    path, sent, tag = args[1], tonumber(args[3]), args[4]
    is_java = path:match("^/bench/")
    padding = string.rep("x", tonumber(args[5] or 0))
    for line in io.lines(args[2]) do
        table.insert(cookies, line)
    end
end

function request()
    local slot = sent % #cookies + 1
    local query, header = "", ""
    if tag then
        local value = (tag .. "-" .. sent .. "-" .. padding):sub(1, #padding)
        if is_java then
            query = "?name=a0&value=" .. value
        else
            header = "X-Value: " .. value .. "\r\n"
        end
    end
    if sent % THOROUGH_EVERY == 0 then
        header = header .. "X-Thorough: 1\r\n"
    end
    sent = sent + 1
    return "GET " .. path .. query .. " HTTP/1.1\r\nHost: bench\r\nX-Slot: " .. slot ..
        "\r\nCookie: " .. cookies[slot] .. "\r\n" .. header .. "\r\n"
end

-- With no session, Java answers 404 and httpd leaves X-Found out.
function response(status, headers)
    local slot, cookie = headers["X-Found"], headers["Set-Cookie"]
    if status ~= 200 or not (slot or is_java) then
        missed = missed + 1
        return
    end
    found = found + 1
    if cookie and slot then
        cookies[tonumber(slot)] = cookie:match("[^;]+")
    end
end

function done(summary, latency)
    local errors = summary.errors
    io.write(string.format('{"found":%d,"missed":%d,"broken":%d,"seconds":%f,"p50":%f,"p99":%f}\n',
        threads[1]:get("found"), threads[1]:get("missed"),
        errors.connect + errors.read + errors.write + errors.timeout, summary.duration / 1e6,
        latency:percentile(50) / 1000, latency:percentile(99) / 1000))
end
