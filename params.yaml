# A fictional city. Its feed and its counts are generated.
# Change a setting, then `turnback run`. A setting without a value counts as left out.
format: 1

# What to read from the GTFS feed.
network:
  # The route_ids of the lines to plan. Left out: every rail route in the feed.
  routes:
  # The time that passengers need to transfer between two trains, in seconds, where transfers.txt gives none.
  # Left out: 120.
  change_walk_s: 120
  # The share of a segment's usual running time that a train can save by running faster. At 0 no train may run faster
  # than the quickest train in the feed. Left out: 0.
  run_margin: 0

# The rules that a plan must keep. Most rules that are left out are inferred from the feed, and each run shows the
# inferred values.
rules:
  # The capacity of a train: the most passengers that it can hold. Left out: the largest of rules.sizes, or else
  # rules.comfortable_places / 0.8, or else 1200.
  places: 900
  # The number of passengers that a train holds in comfort. A heavier load counts as crowding. Left out: 80% of
  # rules.places.
  comfortable_places: 700
  # The capacity of each size of train that the day and network planners may choose from, as [900, 1800].
  # Left out: every train has rules.places.
  sizes:
  # The number of trains of a size on all lines together, by capacity, as {1800: 6}. Left out: any train can be of any
  # size.
  trains_of_size:
  # Groups of lines that pool their trains, as [[red, blue]]. Left out: lines pool their trains if a block in the feed
  # runs on both, or if they bring each other's trains back.
  shared_fleets:
  # The shortest headway between two trains on a segment, whatever their lines, in seconds. Left out: inferred from the
  # closest trains in the feed, within 120 to 180.
  min_headway_s: 150
  # The longest headway of a line on any segment in the core hours, in seconds. Left out: for each line, the longest
  # headway in the feed on a typical segment, plus 10%.
  max_headway_s: 900
  # The longest headway of a line on any segment outside the core hours, in seconds. It is raised to rules.max_headway_s
  # if it is shorter. Left out: for each line, the longest headway of the whole day in the feed on a typical segment,
  # plus 10%.
  max_headway_early_and_late_s: 1200
  # The main hours of service, as ["07:00", "22:00"]. rules.max_headway_s holds in these hours, and a plan is scored on
  # the passengers who set out in them. Left out: the whole hours from an hour after the first trip in the feed starts
  # to an hour before the last one starts.
  core_hours: ["06:30", "22:00"]
  # The shortest layover between two trips of one train, in seconds. Left out: 180, or the shortest layover in the
  # feed's blocks if that is less.
  min_turn_s: 180
  # How much later than in the feed a segment's first train may run, and how much earlier its last train, in seconds.
  # Left out: 60.
  first_and_last_slack_s: 60
  # The budget of train-km for the day, on all lines together, including empty runs. Left out: the train-km of the
  # feed's trips, and empty runs are then not counted.
  train_km:
  # Trips that must run, as [{trip: T1}, {between: [A, B], time: "08:00"}]. Left out: none.
  pins: []
  # Track that is closed for some hours, as [{between: [A, B], hours: ["10:00", "14:00"]}]. Left out: none.
  closures: []
  # Periods in which lines leave at the same minutes in every cycle, as [{every_min: 30, lines: [red], hours: ["10:00",
  # "16:00"]}]. The day planner chooses how many trips a cycle has. Left out: nothing need repeat.
  repeats: []
  # The types of unit that are coupled into trains, by name, as {short: {places: 600, comfortable_places: 400, units:
  # 30}}. Left out: trains are not made of coupled units.
  materials:
  # The shortest time from arrival to departure when units are coupled at a station, in seconds. Left out: 600.
  coupling_s: 600
  # The shortest time from arrival to departure when units are uncoupled at a station, in seconds. Left out: 600.
  uncoupling_s: 600
  # The most units that may stand in each depot: all day, as {Quarry: 20}, or from given times on, as {Quarry: {"00:00":
  # 20, "07:00": 8}}. Left out: no limit.
  depot_units:
  # The rules that a plan may break: a breach is reported, and the plan is still exported. Choose from duties, fleet,
  # train_km, depot_balance, max_headway, first_train, last_train. Left out: the rules that the chosen planner does not
  # plan for.
  report_only:
  # The rules of single lines, by route_id: trains, depots, turnbacks, max_headway_s and max_headway_early_and_late_s.
  # Left out: inferred from the feed.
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

# What the day planner weighs against waiting. Each cost is in minutes of one passenger's waiting.
costs:
  # The cost of one minute aboard for each passenger above rules.comfortable_places, in minutes of waiting. Left out: 2.
  crowded_minute: 2
  # The cost of one passenger whom a full train leaves behind, in minutes of waiting. Left out: 10.
  left_behind: 10
  # The cost of one train-km, in minutes of waiting. A train-km is run only if it saves passengers more than this. At 0
  # the whole budget is spent. Left out: 0.
  train_km: 0
  # The cost of a trip that the plan in force does not have, between the same stations and within a minute, in minutes
  # of waiting. With auto, the cost is scaled to the day's waiting, so that the timetable stays steady from day to day
  # in a city of any size. At 0 each day is planned afresh. It has no effect without a plan in force. Left out: 0.0.
  changed_trip: "auto"
  # The cost of running one place of capacity for one km, in minutes of waiting. A higher cost favours the smaller of
  # rules.sizes. Left out: 0.001.
  place_km: 0.001

# How passengers behave when a train is full or ends short of their station.
passengers:
  # The share of the passengers left behind by a full train who wait for the next train. The rest give up. It is alpha
  # in the paper of the network planner. Left out: 1.
  persistence: 1
  # Whether passengers board a train that ends short of their station, and change trains where it ends. If false, they
  # wait for a train that runs through. Left out: false.
  take_first_train: false
  # The share of the passengers who time their arrival to the timetable, as many do on a sparse service. Their time at
  # home does not count as waiting, on the plan or on the feed. The planners do not plan for this. Left out: 0.
  timed_share: 0
  # How long before their train the passengers who time their arrival reach the platform, in seconds. Where trains come
  # more often than this, nothing changes. Left out: 300.
  timed_margin_s: 300

# How late trains run and how widely walks vary on a real day. Plans are made and scored for such days. If the workspace
# has movements, the stops, the hold-ups and the reserve that are left out are fitted to them.
rough_day:
  # The number of rough days that are simulated. The results give their mean and their range. Left out: 5.
  days: 5
  # How much the walk between two trains varies from person to person: its standard deviation, as a share of its mean.
  # At 0 everyone takes the same time. Left out: 0.3.
  walk_spread: 0.3
  # The dwell that a train needs if nobody gets on or off, in seconds. Left out: 15.
  shortest_stop_s:
  # The dwell that each passenger who gets on or off adds, in seconds. Left out: 0.025.
  stop_s_per_passenger:
  # The mean of a further, random part of each dwell, in seconds. Left out: 4.
  stop_noise_s:
  # The dwell that a running time is taken to include, in seconds, where the feed lists a dwell below
  # rough_day.shortest_stop_s. Feeds in whole minutes often list none. Left out: 30.
  unlisted_stop_s: 30
  # How many times a segment is blocked for a while, on the whole network in the core hours of one day. Left out: each
  # segment is blocked once in 60 hours.
  hold_ups:
  # The mean time for which a hold-up blocks its segment, in seconds. Left out: 180.
  hold_up_s:
  # The share of the usual running time that a late train can save by running faster. Left out: 0.05.
  run_reserve:
  # How closely a train can follow a late train onto a segment, in seconds. Trains that the timetable puts closer than
  # this can keep their timetabled gap. Left out: 120.
  closest_s: 120
  # The least time from a late train's arrival until passengers can board it for its next trip, in seconds. A train
  # whose timetable gives it less time can turn in that time. Left out: 120.
  quickest_turn_s: 120

# How to read the files of counts. Most files need none of these settings.
ingest:
  # The kind of table that holds the counts: taps, journeys, gates, matrix or profile. Left out: recognised.
  shape:
  # The heading of each column that is not recognised, by role, as {origin: FROM_STN}. The heading `none` says that no
  # column has the role. The roles are origin, destination, station, date, time, hour, end, count, entries, exits,
  # action, card, service_date, day_type, year, month, day_of_month. Left out: recognised.
  columns:
  # The number of the header's row, or of its first and last rows, as [3, 4]. 0 says that there is no header. Any
  # setting may call a column by its number, as "column 3". Left out: recognised.
  header_rows: []
  # Reads only the rows that have one of these values in a column, as {mode: [metro]}. Left out: all rows.
  keep_rows:
  # Leaves out the rows that have one of these values in a column, as {ticket: [All]}. Left out: no rows.
  drop_rows:
  # The columns in which an empty cell repeats the cell above, as merged cells do. Left out: recognised.
  fill_down: []
  # What each column counts in a table that has several, as {am_in: {gate: entry, period: "05:00-09:30"}}. An entry
  # takes gate, period, day, day_of_month and station. Columns that count the same are added. Left out: recognised.
  count_columns:
  # The columns that hold a class, such as the type of ticket. Rows that differ in a class are added.
  # Left out: recognised.
  sum_over: []
  # The columns that have no bearing on the counts. Left out: recognised.
  pass_over: []
  # The hours of each named period in the time column, as {AM peak: "05:00-09:30"}. Left out: only names that give their
  # hours are known.
  periods:
  # The meaning of each word in the day_type column, as {WD: weekday}: weekday, saturday, sunday, weekend, holiday, any,
  # monday to friday, or other to leave those rows out. Left out: only the usual words are known.
  day_types:
  # What the figures are: passengers, the readings of running counters, or percentages of a day. Left out: recognised.
  counts_are:
  # The passengers that a count of 1 stands for, such as 1000. Left out: as the headings say, or else 1.
  unit:
  # The number of days that each count is the sum of, or `month` for the days of the row's month and type of day. 1 says
  # that the counts are of one day, or of an average day. Left out: recognised.
  days_summed:
  # Whether the time in a table of journeys is the time of entry or of exit. Left out: as the heading says, or else
  # entry.
  time_is: "entry"
  # Whether a table of counts by station holds entries or exits: entry or exit. Left out: as the headings or titles say,
  # or else entry.
  gate:
  # The meaning (entry, exit or other) of each word in the action column that is not recognised, as {T1: entry}.
  # Left out: only the usual words are known.
  actions:
  # Whether the rows of a matrix are origins or destinations. Left out: as the labels say, or else origins.
  rows_are:
  # The day that a table without dates counts: a date, weekday, saturday, sunday or any. Left out: as the title or the
  # name of the table says, or else any.
  day:
  # The year of a table that gives months without one. Left out: as the title or the name of the table says.
  year:
  # The length of the period that one count covers, in seconds, where the table does not say. Left out: the step between
  # the times in the table.
  bin_s: 1800
  # How to read a date like 01/02/2025: day-first or month-first. Left out: worked out from the dates in the table, with
  # an error if they do not settle it.
  date_order:
  # The decimal mark, "." or ",", for a count like 1.234. Left out: worked out from the counts in the table, with an
  # error if they do not settle it.
  decimal:
  # The time zone of counted times that name no zone, as UTC or Europe/Rome. Left out: the time zone of the feed.
  time_zone:
  # Settings for only the files or sheets whose name matches a pattern, as {"*exits*": {gate: exit}}. An entry takes
  # skip, and any ingest setting from shape to time_zone. Left out: the same settings hold for all files.
  files:
  # The name or id in the feed of each station that the counts call otherwise, as {Centrl: Central}. Given the path of a
  # table of two such columns, Turnback copies the table into params.yaml. Left out: no aliases.
  aliases:
  # Station names in the counts whose rows are dropped. Left out: a station that is not in the feed is an error.
  ignore: []
  # What a later file does to an earlier file that counts the same stations and hours: replace or add.
  # Left out: "replace".
  overlaps: "replace"
  # The time of day at which a service day starts. Counts before this time belong to the day before. Left out: "03:00".
  day_starts: "03:00"

# How the planned day's demand is forecast from the counts of past days.
fit:
  # The number of counted days that the forecast uses, taking the latest before the planned day. Left out: 56.
  history_days: 56
  # How fast old counts fade from the forecast: a day that is this many days older has half the weight. Left out: 28.
  half_life_days: 28
  # The country or region whose weekends and public holidays the forecast follows, as IN, GB-ENG or none. Left out: the
  # country of the feed's time zone.
  country:
  # Dates to treat like a Sunday, besides the public holidays. Left out: none.
  holidays: []
  # Dates of public holidays on which people travel as on any other day. Left out: none.
  ordinary_days: []
  # Dates in a weekend that are worked, besides those that officially make up for a holiday. Left out: none.
  working_days: []
  # Known crowds to add to the forecast, as [{station: Stadium, date: 2030-03-18, time: "21:00", passengers: 30000}].
  # Left out: none.
  events: []
  # A factor on the whole forecast except fit.events, to try another level of demand. 1.2 adds 20%. Left out: 1.
  scale: 1
  # The forecast cuts each station's day into pieces with a constant arrival rate, and this is the price of one more
  # piece. A higher price gives fewer pieces. At 0 the rates follow every step of the counts, and no sudden crowds
  # (bulks) are picked out. Left out: 1.
  penalty: 1
  # The most pieces with a constant arrival rate in one station's day. Left out: no limit.
  max_pieces:
  # The length of the periods in which the shares of destinations are constant, in seconds. Counts of longer periods are
  # smoothed into steps of this length. It must be whole minutes that divide an hour. Left out: 900.
  period_s: 900
  # The time from leaving a journey's last train to passing the exit gate, in seconds. It helps to work out when
  # passengers who were counted at the exit set out. Left out: 180.
  gate_s: 180
  # The time that counted passengers are taken to have waited for each train, in seconds. It helps to work out when
  # passengers who were counted at the exit set out. Left out: 240.
  usual_wait_s: 240

# How records of the trains as they ran are read and used, if the workspace has any.
movements:
  # The headings of movements that Turnback does not recognise, as {train: Duty, station: Point, time: Seen}. The other
  # keys are arrival, departure, service_date, date and line. Left out: they are recognised.
  columns:
  # The time zone of recorded times that are written without an offset, such as UTC. Left out: the feed's.
  time_zone:
  # The most recorded days that are fitted. They are the latest of the planned day's kind, such as working days.
  # Left out: 60.
  days: 60
  # Whether plans are timed with the fitted running times and dwells, in place of the feed's. Left out: false.
  use_running_times: false

# Which planner makes the plan, and how it searches.
solve:
  # The planner that makes the plan: one of day, network, stock, surge, regular. Left out: "day".
  planner: "day"
  # How the chosen planner solves its model. Every planner has the method `fast`. The page of each planner in the manual
  # lists any others, such as `milp`. Left out: "fast".
  method: "fast"
  # The seed of the planner's random choices. The same seed gives the same plan. Left out: 0.
  seed: 0
  # How long the day and network planners search: quick, normal or thorough. Left out: "normal".
  effort: "normal"
  # How long the day and network planners search, as the number of changes tried for each trip. Left out: 600 for quick,
  # 3000 for normal, 20000 for thorough, as solve.effort says. Above 2,000 trips, the day planner then tries fewer.
  moves_per_trip:
  # What the day planner minimises: time (passenger time, within the budget), train-km or trains. With train-km or
  # trains, passengers wait no longer than on the feed's timetable. Left out: "time".
  goal: "time"
  # The route_ids of lines that the day planner leaves as they are in the feed. Left out: every line is planned.
  keep: []
  # How much longer than usual the day planner may let a train stop at its line's busiest interchange, to make a
  # connection, in seconds. Retiming uses a trip's two busiest. The whole dwell stays within the shortest headway.
  # Left out: 120.
  max_hold_s: 120
  # How much longer than on the feed's timetable the journeys from one station in one hour should wait at most, on
  # average, in seconds. The day planner aims for this wherever at least 100 journeys set out, and says so if it falls
  # short. Below about 120 it usually does. Left out: 180.
  max_extra_wait_s: 180
  # The number of processor cores that the day planner uses. It does not change the plan. Left out: all cores, or one
  # for each plan of a sweep or a backtest.
  cores:
  # The most branch-and-bound nodes that the solver HiGHS visits in one mixed-integer programme of the network, stock or
  # regular planner. Left out: 1000.
  nodes: 1000
  # The length of the day planner's time step, in seconds. Trips are timed in whole steps. Left out: 10.
  step_s: 10
  # The longest time that a planner may search, in seconds. It is a safety net: a search that it cuts short is recorded
  # as such, and may give another plan when it is run again. Left out: 3600.
  time_limit_s: 3600
  # Settings that only the network planner reads. All costs and rewards are in one currency of your choice.
  network:
    # What is planned for: service (waiting has a price, and the fleet and the longest headway hold) or paper (the model
    # as published, which has none of the three). Left out: "service".
    objective: "service"
    # The hours to plan, as ["08:00", "10:00"]. Outside these hours the trips of the feed stay. Left out: the whole day.
    horizon:
    # A long horizon is planned piece by piece, with the queues carried over. This is the rough length of a piece, in
    # seconds. Left out: 7200.
    piece_s: 7200
    # Whether the plan may have short turns. If false, every trip runs the full length of its line. Left out: true.
    short_turns: true
    # Settings of single lines, by route_id: zone, max_trips and safety_s. Left out: the planner works them out.
    lines:
    # The cost of running a train for one minute, for each capacity in rules.sizes, as {800: 11.4, 1600: 22.7}.
    # Left out: 11.363 for 800 places, and in proportion for other capacities.
    train_minute:
    # The fixed reward for carrying one passenger on one train. Left out: 0.
    fare: 0
    # The reward for carrying one passenger for one minute of running time. Left out: 0.1.
    fare_minute: 0.1
    # The cost of leaving behind one passenger who then waits for the next train (mu 1 in the paper). Left out: 0.1875.
    refused: 0.1875
    # The cost of leaving behind one passenger who then gives up (mu 2 in the paper). Left out: 1.875.
    lost: 1.875
    # A factor on the costs `refused` and `lost` for the last train of each piece of the horizon. Left out: 10.
    last_train_factor: 10
    # The cost of one minute of one passenger's waiting. With the objective service, 0 lets the planner choose the price
    # at which the plan just uses the budget of train-km. Left out: 0.
    waiting_minute: 0
    # The share by which a running time may be longer than usual. 0.1 allows 10% more. Left out: 0.
    slower: 0
    # How much longer than usual a dwell may be, in seconds. Left out: 0.
    longer_stops_s: 0
    # Whether running times and dwells may be shorter than usual, down to the shortest that the checker allows.
    # Left out: false.
    quicker: false
    # The cost of each minute by which a running time or a dwell differs from the usual one. Left out: 1.
    retiming_minute: 1
    # Whether the planned trips are linked into blocks, so that each trip has a train. Left out: true.
    duties: true
    # The most rounds over all lines that the method `matheuristic` makes. Left out: 5.
    rounds: 5
    # The method `matheuristic` stops planning a line again once a round changes the line's cost by no more than this
    # share. Left out: 0.001.
    tolerance: 0.001
  # Settings that only the stock planner reads. All costs are in one currency of your choice.
  stock:
    # Whether to keep the feed's trips, and choose only the units that work each trip. Left out: false.
    fixed_timetable: false
    # The pairs of turning points between which trips may run, in both directions, as [[A, B], [A, C]]. Left out: the
    # pairs between which the feed's trips run.
    train_lines: []
    # The length of the planner's time step, in seconds. Trips leave at whole steps. Left out: 60.
    period_s: 60
    # The number of time steps that passengers will wait for a train with room (k in the paper). Left out: 5.
    aggregation: 5
    # Bounds on the number of trains a day on single segments, as [{between: [A, B], least: 150, most: 200}].
    # Left out: none.
    frequencies: []
    # The cost of running one train for one km, in service or empty, whatever its length. Left out: 2.
    train_km: 2
    # The cost of running one unit for one km, on top of the cost of the train. Left out: 3.
    unit_km: 3
    # The cost of one coupling or uncoupling. Left out: 30.
    change: 30
    # The cost for the day of each unit that is needed beyond the fleet. Left out: 3000.
    lease: 3000
    # The cost for the day of each unit that is used. Left out: 0.
    maintenance: 0
    # The cost of carrying one passenger over one segment, for the load from comfortable_places up to crowded_places.
    # Left out: 1.
    crowded: 1
    # The cost of carrying one passenger over one segment, for the load from crowded_places up to the capacity.
    # Left out: 5.
    packed: 5
    # The cost of one passenger who finds no room on one segment. Left out: 6.
    denied: 6
    # The hours in which solve.stock.rush_factor applies, each as a start and an end. Left out: [["07:00", "10:00"],
    # ["14:00", "17:00"]].
    rush_hours: [["07:00", "10:00"], ["14:00", "17:00"]]
    # A factor on the costs of empty runs, couplings and uncouplings in solve.stock.rush_hours. Left out: 1.
    rush_factor: 1
    # For stations where shunting is difficult, as {Atocha: 3}: a factor on the costs of couplings and uncouplings
    # there, and of empty runs from or to there. An empty run takes the larger factor of its two ends. Left out: 1 at
    # every station.
    shunting_factors:
    # The room that each depot at the end of a line keeps free for swapping trains, in units. It is taken off
    # rules.depot_units. Left out: 0.
    swap_units: 0
    # Whether all trips of a line must use the same type of unit. Left out: true.
    one_material: true
    # The search stops once the cost of its plan is proven to be within this share of the optimum. Left out: 0.03.
    gap: 0.03
  # Settings that only the surge planner reads.
  surge:
    # The route_id of the line that gets shuttles. Left out: the line that leaves the most passengers behind.
    line:
    # The start and the end of the surge, as ["21:00", "22:00"]. Left out: the surge starts with the largest crowd in
    # the forecast, usually one of fit.events, and lasts until that crowd is carried.
    hours:
    # What the shuttles are chosen for: balance (the most even loads), passengers (the most passengers on shuttles) or
    # passengers-per-train (the most for each train that the shuttles need). Left out: "balance".
    objective: "balance"
    # The number of shuttles between two regular trains. Left out: the number that serves passengers best, of those for
    # which there are trains.
    shuttles:
    # Whether full-length trips run in place of the shuttles, if they serve passengers better and have trains.
    # Left out: true.
    whole_trips: true
    # The most trains that may work shuttles. Left out: all the line's trains that are not at work when the surge
    # starts.
    reserve:
  # Settings that only the regular planner reads.
  regular:
    # The number of round trips in the day. Left out: as many as in the feed.
    services:
    # The heaviest load that a train may carry, as a share of rules.places. Left out: 0.9.
    max_load: 0.9
    # The longest layover between two trips of one train at a terminal, in seconds. Left out: 780.
    max_turn_s: 780
    # The shortest time from the end of a trip to the same train's next trip, if the train visits the depot in between,
    # in seconds. It is never less than rules.min_turn_s. Left out: 0.
    depot_s: 0
    # The part of a layover that a train spends at the arrival platform, and again at the departure platform, in
    # seconds. Left out: 30.
    platform_s: 30
    # The length of the periods in which the planner takes demand to be constant, in seconds. Left out: 1800.
    piece_s: 1800
    # The number of periods of constant demand into which the method `approximate` merges the day. Left out: 11.
    coarse_pieces: 11
    # Headway variation compares each headway with the mean of the headways around it. This is how many of them count on
    # each side. Left out: 1.
    neighbours: 1
    # The weights of the three goals in the objective: [load variation, headway variation, depot exits]. Left out: [1,
    # 1, 1].
    weights: [1, 1, 1]
    # The typical values by which the three goals are divided before they are weighted: [load variation, headway
    # variation in seconds, depot exits]. Left out: [31.66, 192.49, 13].
    nominal: [31.66, 192.49, 13]
    # Upper bounds on the three goals, with null for no bound: [load variation, headway variation in seconds, depot
    # exits]. [null, null, 14] allows at most 14 depot exits. Left out: [null, null, null].
    at_most: [null, null, null]

# How plans are scored.
simulate:
  # The seed of the random times at which simulated passengers reach their platforms, and of the rough days.
  # Left out: 0.
  seed: 0

# When `turnback nightly` runs, and which plans it holds back instead of publishing them.
nightly:
  # When the nightly run starts, as a cron expression in the time zone of the feed. Left out: "30 1 * * *".
  cron: "30 1 * * *"
  # Which day a night plans: next (the next service day by the clock) or after-counts (the day after the last counted
  # day, to replay the past). Left out: "next".
  day: "after-counts"
  # How many days a night looks ahead, starting with that day. Each is planned as a run of its own. Left out: 1.
  days_ahead: 1
  # How many of the nearest of those days a night leaves as they are. It must be less than nightly.days_ahead.
  # Left out: 0.
  frozen_days: 0
  # The folder in which new files of counts arrive, relative to the workspace. Left out: "inbox".
  inbox: "inbox"
  # How long a file in the inbox must stay unchanged before it is read, in seconds. Left out: 10.
  settle_s: 10
  # A plan is held back if the latest counts are more than this many days older than the next service day. Days without
  # service do not count. Left out: 3.
  max_age_days: 3
  # A plan is held back if the latest counted day has less than this share of the usual entries on such days, or more
  # than the inverse. 0.5 accepts from half to double. Left out: 0.5.
  least_share: 0.5
  # A plan is held back if it costs a passenger more time than the plan in force does, by more than this share. 0.02
  # accepts a plan that is 2% worse. Left out: 0.
  tolerance: 0
  # The wait before each new try after a passing fault, such as an unreachable remote, in seconds. Left out: [30, 120,
  # 600].
  retry_s: [30, 120, 600]
  # The web address that is sent the reason when a night fails or is missed. $NAME takes the address from that
  # environment variable. Left out: nothing is sent.
  webhook:
  # The git remote to which the tags of runs are pushed. Left out: tags are not pushed.
  git_remote:
