// The layers' values, as view/blocks.py packs them.

const BEST = -1,
  MISSING = -32768,
  OUTSIDE = 1,
  UNSURVEYED = 2,
  BESIDE = 3;
const TAILS = [0, 3, 6].map((first) => [0, 1, 2].map((next) => `tail${first + next}`)); // a row for each component
const UNITLESS = ["ground", "server", "sinrChance", ...TAILS.flat()];

class Block {
  constructor(values, start, scene) {
    [this.transmitter, this.altitude, this.stride] = values.subarray(start, start + 3);
    this.rows = Math.ceil(scene.grid.rows / this.stride);
    this.columns = Math.ceil(scene.grid.columns / this.stride);
    this.planes = {};
    this.end = start + 3;
    for (const name of this.transmitter === BEST ? scene.planes.best : scene.planes.layer) {
      const steps = values.subarray(this.end, (this.end += this.rows * this.columns));
      this.planes[name] = { steps, step: UNITLESS.includes(name) ? 1 : scene.step };
    }
  }

  /** A plane's value in a cell of the full grid; NaN where it has none. */
  at(name, iy, ix) {
    const plane = this.planes[name];
    if (!plane) return NaN;
    const steps = plane.steps[((iy / this.stride) | 0) * this.columns + ((ix / this.stride) | 0)];
    return steps === MISSING ? NaN : steps * plane.step;
  }
}

const isSurveyed = (best, iy, ix) => [0, BESIDE].includes(best.at("ground", iy, ix));

/** Unpack bytes to a function from a transmitter (or BEST) and an altitude to their block. */
async function unpack(packed, scene) {
  const inflated = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(inflated).arrayBuffer());
  const values = new Int16Array(bytes.length / 2);
  for (let index = 0, previous = 0; index < values.length; index++) {
    const folded = bytes[index] | (bytes[values.length + index] << 8);
    values[index] = previous + ((folded >> 1) ^ -(folded & 1));
    previous = values[index];
  }
  const blocks = new Map();
  for (let start = 0; start < values.length;) {
    const block = new Block(values, start, scene);
    blocks.set(`${block.transmitter} ${block.altitude}`, block);
    start = block.end;
  }
  return (transmitter, altitude) => blocks.get(`${transmitter} ${altitude}`);
}
