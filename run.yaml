# `turnback run` writes this file, and plain `dvc repro` reads it.
format: 1
release: "0.2.0"
# The day to plan. Empty: the day after the last count.
date:
# `turnback publish` sets this, and then data/in-force.zip holds a plan that was edited by hand.
edits:
