"""From variance to a path: objectives, candidates, visiting order, UAPS and the baseline planners."""
