-- Has wrk send the requests of a file in turn, and print its figures as JSON.
-- The file holds whole HTTP requests, each followed by a NUL.
-- The arguments are the number of threads, and then a port and such a file for each server.
-- luacheck: globals setup init request done place wrk

local requests = {}
local turn
local threads = 0

function setup(thread)
  thread:set("place", threads)
  threads = threads + 1
end

function init(arguments)
  local server = place % ((#arguments - 1) / 2)
  wrk.thread.addr = wrk.lookup(wrk.host, arguments[2 + 2 * server])[1]
  local file = assert(io.open(arguments[3 + 2 * server], "rb"))
  for text in file:read("*a"):gmatch("(%Z+)%z") do
    requests[#requests + 1] = text
  end
  file:close()
  -- Threads start far apart, so that none finds its way prepared by another.
  turn = math.floor(#requests * place / tonumber(arguments[1]))
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format(
    '{"requests": %d, "microseconds": %d, "p50": %d, "p99": %d, "errors": %d}',
    summary.requests,
    summary.duration,
    latency:percentile(50),
    latency:percentile(99),
    errors.connect + errors.read + errors.write + errors.status + errors.timeout
  ))
end
