-- For one wrk thread: mixes reads with a fixed number of writes, and says when each write has been
-- answered, since wrk never counts a response that is in flight when it stops.
local writes = {
  "/spaces/acme/projects/web/runbooks/restart/start",
  "/spaces/acme/projects/web/refs/feature%2Fcanary/runbooks/restart/start",
  "/spaces/acme/projects/web/runbooks/vacuum/start",
  "/spaces/acme/projects/billing/runbooks/restart/start",
}
local reads = {
  "/spaces/acme/projects/web/runbooks/restart",
  "/spaces/acme/projects/web/refs/feature%2Fcanary/runbooks?priority:gte=2&sort=-priority",
  "/spaces/acme/projects/billing/deployments?runbook=restart&limit=5",
}
local total, calls, sent, answered = 0, 0, 0, 0

function init(args)
  total = tonumber(args[1])
end

function request()
  calls = calls + 1
  -- wrk throws the first request away, so that one is a read.
  if calls % 2 == 1 or sent == total then return wrk.format("GET", reads[calls % #reads + 1]) end
  sent = sent + 1
  return wrk.format("POST", writes[sent % #writes + 1])
end

function response(status, headers, body)
  print("status " .. status .. " " .. (headers["Location"] or headers["Retry-After"] or ""))
  if status == 201 or body:find('/start"', 1, true) then
    answered = answered + 1
    if answered == total then
      print("answered")
      io.stdout:flush()
      wrk.thread:stop()
    end
  end
end

function done(summary)
  local errors = summary.errors
  print("socket errors " .. errors.connect + errors.read + errors.write + errors.timeout)
end
