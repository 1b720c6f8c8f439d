// Colouring the cells, and laying them over the map.

const RASTER_SIDE = 900; // pixels at most, unless the map has more cells
const pixel = ([red, green, blue]) => (255 << 24) | (blue << 16) | (green << 8) | red;

/** A function from a value to its pixel. A scale is [palette, low, high], or null for the servers' colours. */
function colouring(scale, scene) {
  if (!scale) {
    const pixels = serverColours(scene).map((colour) => pixel(rgb(colour)));
    return (server) => pixels[server];
  }
  const [palette, low, high] = scale,
    stops = COLOURS.palettes[palette].map(rgb);
  const pixels = Uint32Array.from({ length: 256 }, (_, shade) => {
    const along = (shade / 255) * (stops.length - 1),
      stop = Math.min(Math.floor(along), stops.length - 2);
    return pixel(stops[stop].map((from, part) => Math.round(from + (stops[stop + 1][part] - from) * (along - stop))));
  });
  return (value) => pixels[Math.round(255 * clamp((value - low) / (high - low), 0, 1))];
}

/** One pixel for each square of `stride` cells, from the south. Cells outside the site stay clear. */
function paintCells(view, quantity, scale, stride) {
  const { grid } = view.scene,
    colour = colouring(scale, view.scene),
    unheard = pixel(rgb(COLOURS.unheard));
  const rows = Math.ceil(grid.rows / stride),
    columns = Math.ceil(grid.columns / stride);
  const pixels = new Uint32Array(rows * columns);
  for (let iy = 0, index = 0; iy < grid.rows; iy += stride) {
    for (let ix = 0; ix < grid.columns; ix += stride, index++) {
      if (view.best.at("ground", iy, ix) === OUTSIDE) continue;
      const value = quantity.at(view, iy, ix);
      if (!quantity.notEstimated && Number.isNaN(view.own.at("level", iy, ix))) pixels[index] = unheard;
      else if (!Number.isNaN(value)) pixels[index] = colour(value);
    }
  }
  return { pixels, rows, columns };
}

/** The edges between the block's cells that pass a test and those that do not, as closed rings in metres. */
function outlines(block, grid, test) {
  const { rows, columns, stride } = block,
    across = columns + 1,
    inside = new Uint8Array((rows + 2) * across + 1);
  const corner = (row, column) => (row + 1) * across + column + 1; // also the cell north-east of that corner
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) inside[corner(row, column)] = test(row * stride, column * stride);
  }
  // From a corner going east, north, west or south: the step, and the cells to its left and right.
  const ways = [
    [1, 0, -across],
    [across, -1, 0],
    [-1, -across - 1, -1],
    [-across, -across, -across - 1],
  ];
  const isEdge = (at, way) => inside[at + ways[way][1]] && !inside[at + ways[way][2]];
  const metres = (at) => [
    Math.min(((at - 1) % across) * stride, grid.columns) * grid.cell,
    Math.min((Math.floor((at - 1) / across) - 1) * stride, grid.rows) * grid.cell,
  ];
  const walked = new Uint8Array(inside.length),
    rings = [];
  for (let start = corner(0, 0); start < inside.length; start++) {
    if (walked[start] || !isEdge(start, 0)) continue;
    const ring = [];
    let at = start,
      way = 0;
    do {
      if (way === 0) walked[at] = 1;
      at += ways[way][0];
      const next = [(way + 1) % 4, way, (way + 3) % 4].find((turn) => isEdge(at, turn));
      if (next !== way) ring.push(metres(at));
      way = next;
    } while (at !== start || way !== 0);
    rings.push(ring);
  }
  return rings;
}

/** A canvas on the map whose pixels are regular in Leaflet's projection, each showing the cell that it lies in. */
class Raster {
  constructor(map, frame) {
    const { crs, bounds } = frame,
      most = Math.max(frame.rows, frame.columns);
    const perCell = frame.onEarth ? clamp(Math.floor(RASTER_SIDE / most), 1, 8) : 1;
    const [from, to] = [crs.project(bounds.getNorthWest()), crs.project(bounds.getSouthEast())];
    // A long, thin map curves in this projection, so its box can be wider than its cells.
    const [across, down] = [to.x - from.x, from.y - to.y];
    const size = Math.min(across / frame.columns, down / frame.rows) / perCell;
    const [width, height] = [Math.round(across / size), Math.round(down / size)];
    const [iy, ix] = ([this.iy, this.ix] = [new Int16Array(width * height), new Int16Array(width * height)]);
    const metres = (x, y) =>
      frame.toMetres(
        crs.unproject(L.point(from.x + ((to.x - from.x) * x) / width, from.y + ((to.y - from.y) * y) / height)),
      );
    const run = 32; // pixels over which the projection is as good as straight
    for (let y = 0, index = 0; y < height; y++) {
      for (let first = 0; first < width; first += run) {
        const a = metres(first + 0.5, y + 0.5),
          b = metres(first + run + 0.5, y + 0.5);
        for (let x = 0; x < Math.min(run, width - first); x++, index++) {
          const east = a[0] + ((b[0] - a[0]) * x) / run,
            north = a[1] + ((b[1] - a[1]) * x) / run;
          const inside = east >= 0 && north >= 0 && east < frame.width && north < frame.height;
          iy[index] = inside ? north / frame.cell : -1;
          ix[index] = east / frame.cell;
        }
      }
    }
    this.canvas = make("canvas", { width, height, class: "raster" });
    L.svgOverlay(this.canvas, bounds, { pane: "cells" }).addTo(map); // which places any element, not only an SVG
  }

  draw(view, quantity, scale) {
    const stride = view.own.stride % view.best.stride ? 1 : view.best.stride;
    const { pixels, columns } = paintCells(view, quantity, scale, stride),
      { iy, ix } = this;
    const image = new ImageData(this.canvas.width, this.canvas.height),
      painted = new Uint32Array(image.data.buffer);
    for (let index = 0; index < painted.length; index++) {
      if (iy[index] >= 0) painted[index] = pixels[((iy[index] / stride) | 0) * columns + ((ix[index] / stride) | 0)];
    }
    this.canvas.getContext("2d").putImageData(image, 0, 0);
  }
}
