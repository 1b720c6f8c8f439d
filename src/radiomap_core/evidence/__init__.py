"""What the readings show about each cell, and the verdict that follows. Every answer asks this package.

`weighing.weigh` applies the rules to a map, once, and `verdict.SiteCheck` holds the result against a threshold.
"""
