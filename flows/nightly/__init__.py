"""The scheduled flow: take in the inbox, plan the next service day, and publish it if it passes the gate."""
