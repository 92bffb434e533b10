// Gives the figures at a place. The pointer, the popup, the panel and the keyboard all ask here, so they agree.
function gsAddReadout(map, layers, state, readout) {
  const container = map.getContainer(), tooltip = L.tooltip(), pixels = new Map();
  const screen = place => map.latLngToLayerPoint(place);
  const figure = value => (typeof value === "number" ? value.toLocaleString("en", { maximumSignificantDigits: 15 }) : value);
  let popup = null, turn = 0;

  function textOf(layer, { properties, id }) {
    const theme = state.theme?.layer === layer.name ? state.theme : null;
    const chosen = (state.theme?.tooltip ?? []).filter(([column]) => column in properties);
    const columns = new Map([...layer.tooltip, ...chosen].map(([column, label]) => [label, column]));
    const lines = [...columns].filter(([, column]) => properties[column] != null && properties[column] !== properties.name)
      .map(([label, column]) => `${label}: ${figure(properties[column])}`);
    return [properties.name, ...lines, theme?.keyOf(id)?.label].filter(Boolean).join("\n");
  }

  // How many pixels a place lies from a shape. Inside a polygon, that is none.
  function gap(part, at) {
    if (part.getLatLng) return screen(part.getLatLng()).distanceTo(screen(at));
    if (!(part instanceof L.Polygon)) return part.closestLayerPoint(screen(at))?.distance ?? Infinity;
    if (!part.getBounds().contains(at)) return Infinity;
    const crosses = (a, b) => (a.lat > at.lat) !== (b.lat > at.lat) &&
      at.lng < a.lng + ((at.lat - a.lat) * (b.lng - a.lng)) / (b.lat - a.lat);
    const count = list => (Array.isArray(list[0]) ? list.reduce((sum, each) => sum + count(each), 0)
      : list.filter((a, i) => crosses(a, list.at(i - 1))).length);
    return count(part.getLatLngs()) % 2 ? 0 : Infinity;
  }

  function found(role, at, reach) {
    return layers.filter(layer => layer.role === role && map.hasLayer(layer.shapes)).map(layer => {
      let nearest = null, least = reach;
      for (const shape of layer.shapes.getLayers()) for (const part of gsParts(shape)) {
        const distance = gap(part, at);
        if (distance < least) [nearest, least] = [shape, distance];
      }
      return nearest && textOf(layer, nearest.feature);
    }).filter(Boolean);
  }

  // A picture's pixels as places in its palette. A canvas would give only their colours.
  async function decoded(address) {
    const bytes = Uint8Array.from(atob(address.split(",")[1]), letter => letter.charCodeAt(0));
    const view = new DataView(bytes.buffer), chunks = [];
    for (let at = 8; at < bytes.length; at += 12 + view.getUint32(at))
      if (view.getUint32(at + 4) === 0x49444154) chunks.push(bytes.subarray(at + 8, at + 8 + view.getUint32(at)));
    const stream = new Blob(chunks).stream().pipeThrough(new DecompressionStream("deflate"));
    return { width: view.getUint32(16), height: view.getUint32(20), rows: new Uint8Array(await new Response(stream).arrayBuffer()) };
  }

  async function surfaceAt(theme, at) {
    for (const picture of theme?.pictures?.getLayers() ?? []) {
      const box = picture.getBounds();
      if (!box.contains(at) || !picture.getElement() || !window.DecompressionStream) continue;
      if (!pixels.has(picture)) pixels.set(picture, decoded(picture.getElement().src));
      const { width, height, rows } = await pixels.get(picture);
      const [first, last, here] = [box.getNorthWest(), box.getSouthEast(), at].map(place => map.project(place, 0));
      const column = Math.floor((width * (here.x - first.x)) / (last.x - first.x));
      const row = Math.floor((height * (here.y - first.y)) / (last.y - first.y));
      const [number, value] = theme.levels[rows[row * (width + 1) + 1 + column]] ?? [];
      const label = theme.keys.find(key => key.number === number)?.label;
      if (label) return `${theme.title}: ${value == null ? label : `about ${figure(value)} (${label})`}`;
    }
  }

  async function describe(at, reach) {
    const sources = found("sources", at, 12);
    const texts = [...found("zones", at, 1), ...found("areas", at, reach), ...found("left_out", at, reach)];
    // What was observed is told better by the shape's own figures, whose edge is also exact.
    if (!(state.theme?.observed && texts.length)) texts.push(await surfaceAt(state.theme, at));
    return (sources.length ? sources : texts).filter(Boolean).join("\n\n");
  }

  const hide = () => { turn++; tooltip.remove(); };
  map.on("mousemove", async ({ latlng, originalEvent }) => {
    const isOver = originalEvent.target.closest?.(".leaflet-marker-icon:not(.gs-source), .leaflet-control, .leaflet-popup");
    const mine = ++turn, text = isOver || popup?.isOpen() ? "" : await describe(latlng, 10);
    if (mine !== turn) return;
    if (text) tooltip.setLatLng(latlng).setContent(gsNode("div", text, "gs-figures")).addTo(map);
    else tooltip.remove();
  });
  map.on("mouseout movestart", hide);
  map.on("click", async ({ latlng }) => {
    hide();
    readout.textContent = await describe(latlng, 14);
    if (readout.textContent) popup = L.popup().setLatLng(latlng).setContent(gsNode("div", readout.textContent, "gs-figures")).openOn(map);
  });
  map.on("popupclose", event => { if (event.popup === popup) readout.textContent = ""; });

  // By keyboard, the figures are those under a cross in the middle of the map.
  const readCross = async () => {
    if (document.activeElement !== container || !container.classList.contains("gs-by-keyboard")) return;
    popup?.close();
    readout.textContent = `At the cross: ${(await describe(map.getCenter(), 40)) || "no figures"}`;
  };
  document.addEventListener("keydown", () => container.classList.add("gs-by-keyboard"), true);
  document.addEventListener("pointerdown", () => container.classList.remove("gs-by-keyboard"), true);
  container.addEventListener("focus", readCross);
  map.on("moveend", readCross);
  for (const layer of layers.filter(each => each.role === "sources")) for (const shape of layer.shapes.getLayers())
    for (const marker of gsParts(shape).filter(part => part instanceof L.Marker)) {
      const dress = () => {
        const element = marker.getElement(), text = textOf(layer, shape.feature);
        if (!element) return;
        element.ariaLabel = text;
        element.style.color = layer.style(shape.feature).color ?? "";
        element.onfocus = () => { if (container.classList.contains("gs-by-keyboard")) readout.textContent = text; };
      };
      marker.on("add", dress);
      dress();
    }
  return function clear() {
    popup?.close();
    readout.textContent = "";
  };
}
