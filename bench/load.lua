-- Has wrk send the requests of a file in turn, and print its figures as JSON.
-- The file holds whole HTTP requests, each followed by a NUL.
-- luacheck: globals setup init request done place

local requests = {}
local turn
local threads = 0

function setup(thread)
  thread:set("place", threads)
  threads = threads + 1
end

function init(arguments)
  local file = assert(io.open(arguments[1], "rb"))
  for text in file:read("*a"):gmatch("(%Z+)%z") do
    requests[#requests + 1] = text
  end
  file:close()
  -- Threads start far apart, so that none finds its way prepared by another.
  turn = math.floor(#requests * place / tonumber(arguments[2]))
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
