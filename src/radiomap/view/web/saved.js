// What the saved pages share: the viewer over data that the page holds, and printing.

const PAPER_PIXELS = [660, 520]; // room for the map on A4 and on Letter

/** The map is printed as it is on the screen, scaled. Another zoom would need tiles for which printing does not wait. */
function preparePrinting() {
  addEventListener("beforeprint", () => {
    const { offsetWidth: width, offsetHeight: height } = byId("map");
    const scale = Math.min(PAPER_PIXELS[0] / width, PAPER_PIXELS[1] / height);
    byId("stage").style.cssText = `width:${scale * width}px;height:${scale * height}px;overflow:hidden`;
    Object.assign(byId("map").style, { width: `${width}px`, height: `${height}px`, scale, transformOrigin: "0 0" });
  });
  addEventListener("afterprint", () => {
    byId("stage").style.cssText = "";
    Object.assign(byId("map").style, { width: "", height: "", scale: "" });
  });
  byId("print").onclick = () => print();
}

/** Show the map, with the viewer's first choices. */
async function openSavedMap(choices = {}) {
  const { scene } = DATA,
    text = atob(DATA.blocks),
    packed = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) packed[index] = text.charCodeAt(index);
  const blockOf = await unpack(packed, scene);
  const viewer = new Viewer({ load: async () => ({ scene, blockOf }), point: async () => blockOf }, { wheel: false });
  viewer.setPicture(DATA.background);
  await viewer.choose(choices);
  preparePrinting();
  return { viewer, blockOf };
}
