"""The flight runs in a process of its own, which never starts ROS: no peer, link or middleware can hold up a setpoint.

`handle` is the node's side, `server` the flight's, and `messages` what they send each other.
"""
