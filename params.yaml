# A fictional city. Its feed and its counts are generated.
# Change a setting, then `turnback run`. An empty setting is left out.
format: 1

# What to read from the feed.
network:
  # The route_ids to plan. Left out: every rail route.
  routes:
  # The walk between two trains of a journey.
  change_walk_s: 120

# What a plan keeps to. What is left out is inferred, and shown.
rules:
  # The passengers that a train can hold.
  places: 900
  # The passengers that it holds in comfort.
  comfortable_places: 700
  # The shortest gap between two trains on a segment.
  min_headway_s: 150
  # The longest gap in the core hours.
  max_headway_s: 900
  # The longest gap outside them.
  max_headway_early_and_late_s: 1200
  # As ["07:00", "22:00"]. Passengers who set out in these hours are scored.
  core_hours: ["06:30", "22:00"]
  # The shortest time between two trips of a train.
  min_turn_s: 180
  # How much later the first train may be, and earlier the last.
  first_and_last_slack_s: 60
  # The day's budget, on all lines.
  train_km:
  # By route_id: trains, depots, turnbacks, and longest headways of its own.
  lines:
    red:
      trains: 11
      depots: ["Quarry", "Dunes"]
      turnbacks: {"Tannery": 1, "Foundry": 1}
    blue:
      trains: 10
      depots: ["Meadows"]
      turnbacks: {"Airport": 2, "College": 1, "Lakeside": 2}
    green:
      trains: 11
      depots: ["Hilltop", "Ferry"]
      turnbacks: {"Hospital": 1, "Canal": 1}

# What the planner weighs against waiting.
costs:
  # Minutes of waiting that equal a minute aboard above comfortable_places.
  crowded_minute: 2
  # Minutes of waiting that equal being left behind by a full train.
  left_behind: 10
  # Minutes of waiting that a train-km must save. At 0 the whole budget is spent.
  train_km: 0

# How to read the counts.
ingest:
  # Whether the counts' time is that of entry or of exit. Left out: as its heading says, else entry.
  time_is: "entry"
  # The heading for origin, destination, date, time, hour or count, where it is not recognised.
  columns:
  # Station names in the counts, each with its name or id in the feed.
  aliases:
  # The period that a row covers. Left out: the step between the file's times.
  bin_s: 1800
  # day-first or month-first, for dates like 01/02/2025.
  date_order:
  # The decimal mark, for counts like 1.234.
  decimal:
  # Counts before this time belong to the service day before.
  day_starts: "03:00"

# How past days become the planned day's demand.
fit:
  # How many of the latest counted days are used.
  history_days: 56
  # A day this much older has half the weight.
  half_life_days: 7
  # The length of a piece of the arrival rates.
  period_s: 900
  # For counts at exit: the time from the last train to the gate.
  gate_s: 180
  # For counts at exit: the time that passengers waited for each train.
  usual_wait_s: 240

# How to plan.
solve:
  # The planner.
  planner: "day"
  # Seeds the search.
  seed: 0
  # How long the search is.
  moves_per_trip: 3000
  # Trips are timed in steps of this length.
  step_s: 10
  # A safety net. A search that it cuts short is recorded as such, and may not repeat.
  time_limit_s: 3600

# How plans are scored.
simulate:
  # Seeds the passengers' arrival times.
  seed: 0
