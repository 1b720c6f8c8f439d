// The values at a clicked place, and their profile over altitude.

const LISTED_SERVERS = 6;

/** `blockOf` gives any transmitter's block at any altitude, at least for this cell. */
function describePoint(view, blockOf, [iy, ix]) {
  const { scene, threshold } = view,
    { altitude, transmitter } = view.own;
  const here = { ...view, best: blockOf(BEST, altitude), own: blockOf(transmitter, altitude) };
  const level = here.own.at("level", iy, ix),
    ground = here.best.at("ground", iy, ix),
    heard = !Number.isNaN(level);
  const facts = [];
  if (transmitter === BEST && hasSeveral(view) && heard)
    facts.push(["Server", scene.names[here.best.at("server", iy, ix)]]);
  facts.push([
    "Level",
    heard ? `${level.toFixed(1)} ± ${here.own.at("std", iy, ix).toFixed(1)} ${scene.unit}` : "not heard",
  ]);
  for (const [name, plane] of [
    ["Read here", "measured"],
    ["Truth", "truth"],
  ]) {
    const value = here.own.at(plane, iy, ix);
    if (!Number.isNaN(value)) facts.push([name, `${value.toFixed(1)} ${scene.unit}`]);
  }
  const sinr = here.best.at("sinr", iy, ix);
  if (!Number.isNaN(sinr)) facts.push(["SINR", `${sinr.toFixed(1)} dB`]);
  if (threshold !== null) facts.push(["Chance of coverage", `${Math.round(100 * chanceAt(here, iy, ix))} %`]);
  if (threshold !== null && heard) facts.push(["Margin to threshold", `${(level - threshold).toFixed(1)} dB`]);
  if (hasSeveral(view) && heard && Number.isFinite(leadAt(here, iy, ix)))
    facts.push(["Margin to next", `${leadAt(here, iy, ix).toFixed(1)} dB`]);

  const parts = [make("dl", {}, ...facts.flatMap(([name, value]) => [make("dt", {}, name), make("dd", {}, value)]))];
  if (!isSurveyed(here.best, iy, ix))
    parts.push(
      make("p", { class: "caution" }, ground === OUTSIDE ? "Not part of the site." : "Not surveyed: this is a guess."),
    );
  if (scene.floor !== null && level < scene.floor)
    parts.push(make("p", { class: "caution" }, "Under the receiver's floor."));

  const servers = hasSeveral(view) ? strongest(scene, blockOf, altitude, transmitter, [iy, ix]) : [BEST];
  const colours = serverColours(scene);
  if (hasSeveral(view)) {
    const row = (server) => {
      const value = blockOf(server, altitude).at("level", iy, ix);
      const name = make("td", {}, swatch(colours[server]), scene.names[server]);
      return make(
        "tr",
        {},
        name,
        make("td", { class: "number" }, Number.isNaN(value) ? "not heard" : `${value.toFixed(1)} ${scene.unit}`),
      );
    };
    parts.push(make("table", { id: "point-servers" }, ...servers.map(row)));
  }
  if (scene.altitudes.length > 1) {
    const series = servers.map((server) => ({
      colour: colours[Math.max(server, 0)],
      chosen: server === transmitter || (transmitter === BEST && server === servers[0]),
      points: scene.altitudesM
        .map((z, at) => ({
          z,
          level: blockOf(server, at).at("level", iy, ix),
          std: blockOf(server, at).at("std", iy, ix),
        }))
        .filter((point) => !Number.isNaN(point.level)),
    }));
    if (series.some(({ points }) => points.length)) parts.push(profile(view, series.reverse()));
  }
  return parts;
}

/** The strongest transmitters in a cell, and the chosen one whatever its rank. */
function strongest(scene, blockOf, altitude, chosen, [iy, ix]) {
  const levels = scene.names.map((_, server) => blockOf(server, altitude).at("level", iy, ix));
  const rank = (server) => (Number.isNaN(levels[server]) ? -1e9 : levels[server]);
  const order = [...levels.keys()].sort((a, b) => rank(b) - rank(a));
  return order.filter((server, place) => place < LISTED_SERVERS || server === chosen);
}

/** Level across and altitude up, with one standard deviation either side for the chosen transmitter. */
function profile({ scene, threshold, own }, series) {
  const reach = series.flatMap(({ points, chosen }) =>
    points.flatMap(({ level, std }) => [level - chosen * std, level + chosen * std]),
  );
  const [low, high] = [Math.min(...reach) - 2, Math.max(...reach) + 2],
    [bottom, top] = [scene.altitudesM[0], scene.altitudesM.at(-1)];
  const x = (level) => 46 + (226 * (level - low)) / (high - low),
    y = (z) => 132 - (118 * (z - bottom)) / (top - bottom);
  const chart = make("svg", {
    id: "profile",
    class: "chart",
    viewBox: "0 0 280 174",
    role: "img",
    "aria-label": "Level over altitude",
  });
  for (const tick of roundTicks(low, high, 5)) {
    chart.append(
      make("line", { x1: x(tick), x2: x(tick), y1: 6, y2: 140 }),
      make("text", { x: x(tick), y: 153, "text-anchor": "middle" }, tick),
    );
  }
  for (const z of scene.altitudesM.length > 6 ? roundTicks(bottom, top, 5) : scene.altitudesM) {
    chart.append(make("text", { x: 41, y: y(z) + 4, "text-anchor": "end" }, `${Math.round(z)} m`));
  }
  const now = y(scene.altitudesM[own.altitude]);
  chart.append(make("line", { x1: 46, x2: 272, y1: now, y2: now, class: "now" }));
  chart.append(make("text", { x: 159, y: 170, "text-anchor": "middle" }, `level (${scene.unit}) over altitude`));
  if (threshold !== null && threshold > low && threshold < high) {
    chart.append(make("line", { x1: x(threshold), x2: x(threshold), y1: 6, y2: 140, class: "threshold" }));
  }
  for (const { colour, chosen, points } of series) {
    const style = `stroke:${colour};stroke-width:${chosen ? 2.4 : 1.3}`;
    chart.append(make("polyline", { points: points.map(({ level, z }) => `${x(level)},${y(z)}`).join(" "), style }));
    for (const { level, std, z } of points) {
      if (chosen) chart.append(make("line", { x1: x(level - std), x2: x(level + std), y1: y(z), y2: y(z), style }));
      chart.append(make("circle", { cx: x(level), cy: y(z), r: chosen ? 3.5 : 2, fill: colour }));
    }
  }
  return chart;
}
