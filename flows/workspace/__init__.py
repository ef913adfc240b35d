"""The workspace in the present folder: making it, locking it, taking in counts, and working DVC and git in it."""
