# This checkout is a workspace for the example city, whose files are generated and so are not kept in git.
stages:
  generate:
    cmd: turnback-stage generate
    wdir: ..
    params: [run.yaml: [release]]
    outs: [data/raw/feed, data/raw/counts]
