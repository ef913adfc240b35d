# The stage graph. `turnback run` and plain `dvc repro` both follow it.
# A stage gets its day and the release of Turnback from run.yaml, and its settings from params.yaml.
stages:
  ingest:
    cmd: turnback-stage ingest
    deps: [data/raw/feed, data/raw/counts]
    params: [ingest, network.routes, run.yaml: [release]]
    outs: [data/counts, data/span.json]
  network:
    cmd: turnback-stage network
    deps: [data/raw/feed, data/span.json]
    params: [network, rules, run.yaml: [release, date]]
    outs: [data/day.json, data/network, data/timetable, data/rules]
  fit:
    cmd: turnback-stage fit
    deps: [data/day.json, data/counts, data/network]
    params: [fit, run.yaml: [release]]
    outs: [data/demand, data/fit.json]
  # The plan in force comes from the history of runs. It is chosen again whenever the plan is to be made again.
  in-force:
    cmd: turnback-stage in-force
    deps: [data/day.json, data/timetable, data/rules, data/demand]
    params: [costs, passengers, rough_day, rules, solve, run.yaml: [release, edits]]
    outs:
      - data/in-force.zip: {persist: true, cache: false}
  instance:
    cmd: turnback-stage instance
    deps: [data/day.json, data/network, data/timetable, data/rules, data/demand, data/fit.json, data/in-force.zip]
    params: [costs, passengers, rough_day, rules, solve.planner, solve.network, solve.stock.fixed_timetable, run.yaml: [release, edits]]
    outs: [data/instance]
  solve:
    cmd: turnback-stage solve
    deps: [data/instance]
    params: [solve, run.yaml: [release]]
    outs: [data/solution]
  export:
    cmd: turnback-stage export
    deps: [data/instance, data/solution/plan]
    params: [run.yaml: [release]]
    outs: [data/gtfs.zip]
  simulate:
    cmd: turnback-stage simulate
    deps: [data/instance, data/solution]
    params: [simulate, run.yaml: [release]]
    outs: [data/simulation]
  report:
    cmd: turnback-stage report
    deps: [data/instance, data/solution, data/simulation]
    params: [run.yaml: [release]]
    outs: [data/report.html, data/working]
  # The plans of nearby days, and the plan that this one supersedes, also come from the history.
  published:
    cmd: turnback-stage published
    deps: [data/gtfs.zip, data/timetable]
    params: [run.yaml: [release]]
    outs:
      - data/published: {persist: true}
  handover:
    cmd: turnback-stage handover
    deps: [data/raw/feed, data/instance, data/solution/plan, data/gtfs.zip, data/published]
    params: [run.yaml: [release]]
    outs: [data/gtfs-full.zip, data/notice.html]
  # DVC deletes a stage's outputs before it runs. So only this last stage writes results/, and its outputs persist.
  publish:
    cmd: turnback-stage publish
    deps: [data/gtfs.zip, data/report.html, data/working, data/solution, data/simulation, data/gtfs-full.zip, data/notice.html, data/published]
    params: [run.yaml: [release]]
    outs:
      - results/gtfs.zip: {persist: true}
      - results/report.html: {persist: true}
      - results/timetable.xlsx: {persist: true}
      - results/departures.csv: {persist: true}
      - results/duties.csv: {persist: true}
      - results/solve.json: {persist: true}
      - results/tables: {persist: true}
      - results/gtfs-full.zip: {persist: true}
      - results/notice.html: {persist: true}
      - results/days: {persist: true}
    metrics:
      - results/metrics.json: {persist: true, cache: false}
