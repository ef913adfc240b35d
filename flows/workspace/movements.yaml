# What a workspace's dvc.yaml gains once the workspace has movements: two stages, and inputs for four others.
stages:
  movements:
    cmd: turnback-stage movements
    deps: [data/raw/feed, data/raw/movements]
    params: [ingest, movements, network.routes, run.yaml: [release]]
    outs: [data/movements]
  running:
    cmd: turnback-stage running
    deps: [data/day.json, data/network, data/timetable, data/rules, data/counts, data/demand, data/movements]
    params: [movements, rough_day, passengers, fit, rules, run.yaml: [release]]
    outs: [data/running]
  in-force:
    deps: [data/running]
    params: [movements]
  instance:
    deps: [data/running]
    params: [movements]
  report:
    deps: [data/running]
  publish:
    deps: [data/running]
