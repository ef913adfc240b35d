"""The cases that `turnback init --example` makes."""
