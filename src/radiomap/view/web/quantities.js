// What the map can show. A view is { scene, best, own, threshold }: `own` is the chosen transmitter's block, or `best`.

/** The standard normal distribution, to 0.0002, by a logistic curve of a cubic. */
const normal = (z) => 1 / (1 + Math.exp(-z * (1.5976 + 0.070566 * z * z)));

/** The chance that a block's level reaches the threshold in a cell, as `radiomap_core.tails.chance_above` gives it. */
function reaches(block, iy, ix, threshold) {
  const margin = (block.at("level", iy, ix) - threshold) / Math.max(block.at("std", iy, ix), 0.01);
  if (Number.isNaN(margin)) return 0;
  if (!block.planes.tail0) return normal(margin);
  let chance = 0,
    total = 0;
  for (const [logWeight, centre, logWidth] of TAILS) {
    const weight = Math.exp(block.at(logWeight, iy, ix) / 8),
      width = Math.exp(block.at(logWidth, iy, ix) / 12);
    chance += weight * normal((margin + Math.sinh(block.at(centre, iy, ix) / 16)) / width);
    total += weight;
  }
  return chance / total;
}

/** The chance of coverage, by the rule of `Layers.coverage_probability`. No transmitter's is above the link's. */
function chanceAt({ scene, best, own, threshold }, iy, ix) {
  const lowest = Math.max(threshold, scene.floor ?? -Infinity),
    level = (block) => reaches(block, iy, ix, lowest);
  const link = level(best) * (scene.minSinr === null ? 1 : best.at("sinrChance", iy, ix) / 100);
  return own === best ? link : Math.min(link, level(own));
}

/** By how much the chosen transmitter beats the strongest other one. */
function leadAt({ best, own }, iy, ix) {
  if (own !== best && best.at("server", iy, ix) !== own.transmitter) {
    return Math.min(own.at("level", iy, ix) - best.at("level", iy, ix), 0);
  }
  const margin = best.at("margin", iy, ix);
  return Number.isNaN(margin) ? Infinity : margin;
}

const hasThreshold = (view) => view.threshold !== null;
const limits = ({ scene, threshold }) =>
  `${threshold} ${scene.unit}` + (scene.minSinr === null ? "" : ` and a SINR of ${scene.minSinr} dB`);
const hasSeveral = (view) => view.scene.names.length > 1;

// `scale` names the colour scale, which quantities may share; `start` gives that scale's palette and ends.
const QUANTITIES = {
  level: {
    label: "Level",
    title: ({ scene }) => `${scene.signal} (${scene.unit})`,
    start: ({ scene }) => [COLOURS.level, ...scene.levelRange],
    at: ({ own }, iy, ix) => own.at("level", iy, ix),
  },
  sinr: {
    label: "SINR",
    offered: ({ own }) => "sinr" in own.planes,
    title: () => "SINR of the serving cell (dB)",
    start: () => [COLOURS.level, ...COLOURS.sinrRange],
    at: ({ best }, iy, ix) => best.at("sinr", iy, ix),
  },
  std: {
    label: "Uncertainty",
    title: () => "Standard deviation of the level (dB)",
    start: () => [COLOURS.std, ...COLOURS.stdRange],
    at: ({ own }, iy, ix) => own.at("std", iy, ix),
  },
  coverage: {
    label: "Coverage",
    offered: hasThreshold,
    title: (view) => `Chance of at least ${limits(view)} (%)`,
    start: () => [COLOURS.coverage, 0, 100],
    at: (view, iy, ix) => 100 * chanceAt(view, iy, ix),
  },
  margin: {
    label: "Margin to threshold",
    offered: hasThreshold,
    title: ({ scene, threshold }) => `Level above ${threshold} ${scene.unit} (dB)`,
    start: () => [COLOURS.coverage, -30, 30],
    at: ({ own, threshold }, iy, ix) => own.at("level", iy, ix) - threshold,
  },
  server: {
    label: "Server",
    offered: (view) => hasSeveral(view) && view.own === view.best,
    title: () => "Strongest transmitter",
    at: ({ best }, iy, ix) => best.at("server", iy, ix),
  },
  lead: {
    label: "Margin to next",
    offered: hasSeveral,
    title: () => "Level above the strongest other transmitter (dB)",
    scale: ({ own, best }) => (own === best ? "lead" : "own lead"),
    start: ({ own, best }) => (own === best ? [COLOURS.level, 0, 20] : [COLOURS.coverage, -20, 20]),
    at: leadAt,
  },
  measured: {
    label: "Readings",
    title: ({ scene }) => `Mean of the readings in each cell (${scene.unit})`,
    scale: () => "level",
    start: ({ scene }) => [COLOURS.level, ...scene.levelRange],
    at: ({ own }, iy, ix) => own.at("measured", iy, ix),
    notEstimated: true,
  },
  truth: {
    label: "Truth",
    offered: ({ own }) => "truth" in own.planes,
    title: ({ scene }) => `True level in the simulation (${scene.unit})`,
    scale: () => "level",
    start: ({ scene }) => [COLOURS.level, ...scene.levelRange],
    at: ({ own }, iy, ix) => own.at("truth", iy, ix),
    notEstimated: true,
  },
};

/** A quantity in each of the view's cells that the verdict counts. */
function surveyedValues(view, at) {
  const { best } = view,
    values = new Float32Array(best.rows * best.columns);
  let cells = 0;
  for (let iy = 0; iy < best.rows * best.stride; iy += best.stride) {
    for (let ix = 0; ix < best.columns * best.stride; ix += best.stride) {
      if (!best.at("ground", iy, ix)) values[cells++] = at(view, iy, ix);
    }
  }
  return values.subarray(0, cells);
}

/** The expected share of the surveyed cells that is covered, or NaN. */
function coveredShare(view) {
  const chances = surveyedValues(view, chanceAt);
  return chances.reduce((sum, chance) => sum + chance, 0) / chances.length;
}

function serverColours(scene) {
  const colours = [];
  scene.keyOrder.forEach(
    (server, rank) => (colours[server] = COLOURS.servers[Math.min(rank, COLOURS.servers.length - 1)]),
  );
  return colours;
}
