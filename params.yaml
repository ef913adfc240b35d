# A fictional city. Its feed and its counts are generated.
# Change a setting, then `turnback run`. An empty setting is left out.
format: 1

# What to read from the feed.
network:
  # The route_ids to plan. Left out: every rail route.
  routes:
  # The walk between two trains of a journey, where transfers.txt gives none.
  change_walk_s: 120
  # The share of a usual running time that a train could save.
  run_margin: 0

# What a plan keeps to. What is left out is inferred, and shown.
rules:
  # The passengers that a train can hold.
  places: 900
  # The passengers that it holds in comfort.
  comfortable_places: 700
  # The places of each size of train, for planners that choose. Left out: places alone.
  sizes:
  # For a size of which there are only so many trains, on all lines together: that number.
  trains_of_size:
  # Lines that pool their trains, as [[red, blue]]. Left out: those that the feed's blocks join.
  shared_fleets:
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
  # Trips that must run, as [{trip: T1}, {between: [A, B], time: "08:00"}].
  pins: []
  # Closed track, as [{between: [A, B], hours: ["10:00", "14:00"]}].
  closures: []
  # By name, for planners that couple units: the types of unit.
  materials:
  # The time from arrival to departure, if units are coupled.
  coupling_s: 600
  # The same, if they are uncoupled.
  uncoupling_s: 600
  # By depot: the most units that may stand there, as 20, or from given times as {"00:00": 20, "07:00": 8}.
  depot_units:
  # Rules that a plan may break, with a note. Left out: those that the planner does not plan for.
  report_only:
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
  # Minutes of waiting that a trip must save, if the plan in force has none like it within a minute. Try 200.
  changed_trip: 0
  # Minutes of waiting that equal running a place for a km. It favours short trains.
  place_km: 0.001

# How passengers behave.
passengers:
  # The share of those left behind by a train who wait for the next (alpha).
  persistence: 1
  # Whether they board a train that ends short of their stop, and change.
  take_first_train: false

# How to read the counts.
ingest:
  # taps, journeys, gates, matrix or profile. Left out: as the columns show.
  shape:
  # The heading for a role that is not recognised, or none. The roles: origin, destination, station, date, time, hour, end, count, entries, exits, action, card.
  columns:
  # For journeys: whether their time is that of entry or of exit. Left out: as its heading says, else entry.
  time_is: "entry"
  # For counts by station: entry or exit. Left out: as the headings or titles say, else entry.
  gate:
  # What the words of the action column mean, where they are not recognised: entry, exit or other.
  actions:
  # For a matrix: origins or destinations. Left out: as its labels say, else origins.
  rows_are:
  # For a table without dates: a date, weekday, saturday, sunday or any. Left out: as its title or name says.
  day:
  # The period that a count covers, where the table does not say. Left out: the step between its times.
  bin_s: 1800
  # day-first or month-first, for dates like 01/02/2025.
  date_order:
  # The decimal mark, for counts like 1.234.
  decimal:
  # That of times which name none. Left out: the feed's.
  time_zone:
  # Any of the above, or skip, for some files or sheets alone, as {"*exits*": {gate: exit}}.
  files:
  # Station names in the counts, each with its name or id in the feed. The path of a list of them is read in.
  aliases:
  # Station names in the counts that are left out.
  ignore: []
  # Where two files count the same stations and hours, the later may replace the earlier, or add to it.
  overlaps: "replace"
  # Counts before this time belong to the service day before.
  day_starts: "03:00"

# How past days become the planned day's demand.
fit:
  # How many of the latest counted days are used.
  history_days: 56
  # A day this much older has half the weight.
  half_life_days: 28
  # Whose public holidays hold, as IN, IN-KA or none. Left out: by the feed's time zone.
  country:
  # More dates that are like a Sunday.
  holidays: []
  # Public holidays on which people travel as usual.
  ordinary_days: []
  # Known crowds, as [{station: Stadium, date: 2030-03-18, time: "21:00", passengers: 30000}].
  events: []
  # Multiplies the forecast, to try another level of demand.
  scale: 1
  # The price of a piece of the arrival rates. More gives fewer.
  penalty: 1
  # The most pieces for one station.
  max_pieces:
  # Destinations change this often, and longer counts are smoothed into steps of this length.
  period_s: 900
  # The time from a journey's last train to the gate of exit.
  gate_s: 180
  # The time that counted passengers waited for each train.
  usual_wait_s: 240

# How to plan.
solve:
  # The planner: day, network, stock, surge or regular.
  planner: "day"
  # fast, or one of its paper's methods, such as milp.
  method: "fast"
  # Seeds the search.
  seed: 0
  # How long to search: quick, normal or thorough.
  effort: "normal"
  # The same, as a number. Left out: 600, 3000, 20000, by the effort.
  moves_per_trip:
  # For day: the least passenger time, or the fewest train-km or trains for the feed's waiting.
  goal: "time"
  # For day: the route_ids of lines that stay as the feed has them.
  keep: []
  # For day: how many to use. It does not change the plan. Left out: all, or one in a sweep or a backtest.
  cores:
  # The most nodes that HiGHS visits in one MILP.
  nodes: 1000
  # For day: trips are timed in steps of this length.
  step_s: 10
  # A safety net. A search that it cuts short is recorded as such, and may not repeat.
  time_limit_s: 3600
  # For network. Its costs are in any one currency.
  network:
    # As ["08:00", "10:00"]. Outside it the feed's trips stay. Left out: the whole day.
    horizon:
    # A longer horizon is planned in pieces of about this length, with queues carried over.
    piece_s: 7200
    # Whether trips may turn back short.
    short_turns: true
    # By route_id: zone, max_trips and safety_s.
    lines:
    # The cost of a minute's running, for each of rules.sizes. Left out: 11.363 for 800 places.
    train_minute:
    # The reward for a passenger's ride.
    fare: 0
    # The reward for each minute of its running time.
    fare_minute: 0.1
    # The cost of leaving behind a passenger who waits on (mu 1).
    refused: 0.1875
    # The cost of leaving behind one who gives up (mu 2).
    lost: 1.875
    # Both cost this many times as much at a piece's last train.
    last_train_factor: 10
    # The cost of a minute of a passenger's waiting. The paper has none.
    waiting_minute: 0
    # The share by which a run may take longer than usual.
    slower: 0
    # How much longer than usual a train may stop.
    longer_stops_s: 0
    # Whether runs and stops may be as quick as the checker allows.
    quicker: false
    # The cost of a minute by which a run or a stop differs from the usual.
    retiming_minute: 1
    # Whether trips get trains.
    duties: true
    # The matheuristic's most rounds over the lines.
    rounds: 5
    # It settles a line whose objective changes by less than this share.
    tolerance: 0.001
  # For stock. Its costs are in any one currency.
  stock:
    # Whether the feed's trips stay, and only get compositions and duties.
    fixed_timetable: false
    # Pairs of depots or turn-backs between which trips may run, both ways. Left out: those of the feed.
    train_lines: []
    # Trips leave at whole periods.
    period_s: 60
    # Passengers wait this many periods for room (k).
    aggregation: 5
    # Bounds on trains, as [{between: [A, B], least: 150, most: 200}].
    frequencies: []
    # The cost of a train-km, full or empty.
    train_km: 2
    # The cost of each of its units for that km.
    unit_km: 3
    # The cost of a coupling or an uncoupling.
    change: 30
    # The cost of a unit beyond the fleet.
    lease: 3000
    # The cost of a unit in use.
    maintenance: 0
    # The cost of a passenger on a segment, above comfortable_places.
    crowded: 1
    # The same, above crowded_places.
    packed: 5
    # The same, without a place.
    denied: 6
    # The rush hours.
    rush_hours: [["07:00", "10:00"], ["14:00", "17:00"]]
    # Empty moves and changes cost this many times as much then.
    rush_factor: 1
    # The room that depots at the ends of lines keep free, to swap trains.
    swap_units: 0
    # Whether each line keeps to one material.
    one_material: true
    # The MILP stops once it is proven to be within this share of the best.
    gap: 0.03
  # For surge.
  surge:
    # The route_id that gets shuttles. Left out: the one that leaves most passengers behind.
    line:
    # When the surge is. Left out: from the first of fit.events, for as long as its crowd needs.
    hours:
    # balance (even loads), or the shuttles' passengers or passengers-per-train.
    objective: "balance"
    # How many run between two regular trains. Left out: the fewest that carry everyone.
    shuttles:
    # The most trains for shuttles. Left out: all that the line's fleet can spare.
    reserve:
  # For regular.
  regular:
    # The day's round trips. Left out: as in the feed.
    services:
    # The most that a train may carry, as a share of rules.places.
    max_load: 0.9
    # The longest time between two trips of a train at a terminal.
    max_turn_s: 780
    # The part of a turn that a train spends at each platform.
    platform_s: 30
    # Demand is counted in periods of this length.
    piece_s: 1800
    # The approximate method merges them into this many.
    coarse_pieces: 11
    # A headway is compared with the mean of this many on each side.
    neighbours: 1
    # Of load variation, headway variation and depot exits.
    weights: [1, 1, 1]
    # Each is divided by its nominal value.
    nominal: [31.66, 192.49, 13]
    # Bounds on the three, for the epsilon-constraint method, as [null, null, 14].
    at_most: [null, null, null]

# How plans are scored.
simulate:
  # Seeds the passengers' arrival times.
  seed: 0

# How `turnback nightly` runs, and what it publishes.
nightly:
  # When it runs, in the feed's time zone.
  cron: "30 1 * * *"
  # Plan the next service day by the clock, or the day after-counts, to replay the past.
  day: "after-counts"
  # The folder to which new counts come.
  inbox: "inbox"
  # A new file is taken once it has not changed for this long.
  settle_s: 10
  # The most days from the latest counts to the planned day.
  max_age_days: 3
  # The latest day needs this share of like days' entries, and at most its inverse.
  least_share: 0.5
  # The share by which a plan may be worse than that in force.
  tolerance: 0
  # The wait before each new try, after a fault that may pass.
  retry_s: [30, 120, 600]
  # The address that is told why a night failed. $NAME takes it from the environment.
  webhook:
  # The git remote to which runs' tags are pushed.
  git_remote:
