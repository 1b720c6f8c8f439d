"""Files in which people draw on a map: QGroundControl plans, GeoJSON, KML, GPX and Mission Planner's files."""
