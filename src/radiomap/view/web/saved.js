// What the saved pages share: the viewer over data that the page holds, and printing.

/** Paper has another width than the window, and Leaflet must know it before the page is laid out. */
function preparePrinting(viewer) {
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => {
      document.body.classList.toggle("paper", event === "beforeprint");
      viewer.resize();
    });
  }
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
  preparePrinting(viewer);
  return { viewer, blockOf };
}
