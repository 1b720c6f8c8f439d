// Between the map's metres, counted from the grid's origin, and the Earth.

const EQUATOR_M = 6378137,
  ECCENTRICITY_2 = 0.00669437999014,
  MEAN_RADIUS_M = 6371000,
  DEGREE = Math.PI / 180;
const MERCATOR_LIMIT_DEG = 84;

/** Earth-centred metres of a place on the WGS 84 ellipsoid, with the anchor's meridian as the first. */
function earthCentred(latitude, eastOfAnchor) {
  const sin = Math.sin(latitude * DEGREE),
    radius = EQUATOR_M / Math.sqrt(1 - ECCENTRICITY_2 * sin * sin);
  const fromAxis = radius * Math.cos(latitude * DEGREE),
    turn = eastOfAnchor * DEGREE;
  return [fromAxis * Math.cos(turn), fromAxis * Math.sin(turn), radius * (1 - ECCENTRICITY_2) * sin];
}

/**
 * The map is azimuthal equidistant about its anchor. This takes the tangent plane there and unrolls it as on a sphere.
 * Longitudes run on past 180, so that a map across the antimeridian stays in one piece.
 */
class Frame {
  constructor(grid) {
    Object.assign(this, grid);
    this.width = grid.columns * grid.cell;
    this.height = grid.rows * grid.cell;
    this.onEarth = Boolean(grid.anchor) && Math.abs(grid.anchor[0]) < MERCATOR_LIMIT_DEG;
    this.crs = this.onEarth ? L.CRS.EPSG3857 : L.CRS.Simple;
    if (grid.anchor) {
      this.centre = earthCentred(grid.anchor[0], 0);
      [this.sin, this.cos] = [Math.sin(grid.anchor[0] * DEGREE), Math.cos(grid.anchor[0] * DEGREE)];
    }
    const halves = [0, 0.5, 1];
    const lattice = halves.flatMap((x) => halves.map((y) => [x * this.width, y * this.height]));
    this.bounds = L.latLngBounds(lattice.map((at) => this.toLeaflet(at)));
  }

  toDegrees([x, y]) {
    const east = x + this.origin[0],
      north = y + this.origin[1],
      angle = Math.hypot(east, north) / MEAN_RADIUS_M;
    const shrink = angle ? Math.sin(angle) / angle : 1,
      up = MEAN_RADIUS_M * (Math.cos(angle) - 1);
    const a = this.centre[0] + up * this.cos - north * shrink * this.sin,
      b = east * shrink;
    const c = this.centre[2] + up * this.sin + north * shrink * this.cos;
    return [
      Math.atan2(c, (1 - ECCENTRICITY_2) * Math.hypot(a, b)) / DEGREE,
      this.anchor[1] + Math.atan2(b, a) / DEGREE,
    ];
  }

  toLeaflet(at) {
    return this.onEarth ? this.toDegrees(at) : [at[1], at[0]];
  }

  toMetres({ lat, lng }) {
    if (!this.onEarth) return [lng, lat];
    const [a, east, c] = earthCentred(lat, lng - this.anchor[1]);
    const north = (c - this.centre[2]) * this.cos - (a - this.centre[0]) * this.sin;
    const sine = Math.min(Math.hypot(east, north) / MEAN_RADIUS_M, 1),
      stretch = sine ? Math.asin(sine) / sine : 1;
    return [east * stretch - this.origin[0], north * stretch - this.origin[1]];
  }

  /** [iy, ix], or null off the map. */
  cellAt([x, y]) {
    const inside = x >= 0 && y >= 0 && x < this.width && y < this.height;
    return inside ? [Math.floor(y / this.cell), Math.floor(x / this.cell)] : null;
  }

  /** The position as lines of text: degrees if there is an anchor, and metres. */
  describe(at) {
    const [east, north] = [0, 1].map((axis) => Number((at[axis] + this.origin[axis]).toFixed(this.cell < 2 ? 1 : 0)));
    const metres = `east ${east} m, north ${north} m`;
    if (!this.anchor) return [metres];
    const [latitude, longitude] = this.toDegrees(at);
    return [`${latitude.toFixed(6)}, ${L.Util.wrapNum(longitude, [-180, 180], true).toFixed(6)}`, metres];
  }
}
