"""Every run, as a git tag on a commit of its own: recording, finding, comparing and auditing them."""
