"""The history of runs, each a git tag on a commit of its own: recording, finding, pushing and auditing them."""
