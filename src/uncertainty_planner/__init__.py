"""From layers to a path: the objectives, the planners, and the curves that they fly."""
