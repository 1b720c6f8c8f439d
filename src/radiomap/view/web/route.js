// A route's page: the viewer, with the route drawn over it.

const ROUTE_STYLES = {
  holds: { color: "#12a150" },
  unknown: { color: INK, dashArray: "4 8" },
  drops: { color: HOLE_COLOUR, weight: 7 },
};

async function openRoute() {
  const { viewer } = await openSavedMap({ altitude: DATA.altitude, quantity: "coverage" });
  const bounds = L.latLngBounds([]);
  for (const [state, style] of Object.entries(ROUTE_STYLES)) {
    const lines = DATA.scene.route
      .filter((part) => part.state === state)
      .map(({ line }) => line.map((at) => viewer.frame.toLeaflet(at)));
    if (!lines.length) continue;
    lines.forEach((line) => bounds.extend(L.latLngBounds(line)));
    for (const layer of edgedLine(lines, { weight: 4, pane: "flight", className: `route-${state}`, ...style }))
      layer.addTo(viewer.map);
  }
  viewer.extent = bounds.extend(viewer.frame.bounds);
  viewer.fit();
  byId("unopened").remove();
}

openRoute();
