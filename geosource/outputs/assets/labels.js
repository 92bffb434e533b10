// Writes names into a pane, the most important first, leaving out any that would cover another.
function gsWriteLabels(map, pane, { sources, rings, levels, towns }) {
  const size = map.getSize(), taken = [], ruler = document.createElement("canvas").getContext("2d");
  const fonts = { "gs-name": "bold 12px", "gs-level": "bold 12px", "gs-town": "italic 12px", "gs-radius": "11px" };
  const family = getComputedStyle(pane).fontFamily, corner = map.getContainer().getBoundingClientRect();
  const screen = place => map.latLngToContainerPoint(place);
  const put = (element, x, y) => {
    const at = map.containerPointToLayerPoint([x, y]);
    Object.assign(pane.appendChild(element).style, { left: `${at.x}px`, top: `${at.y}px` });
    return element;
  };
  // `spots` gives, for a width, the places that the label's left end might take.
  const write = (text, className, spots, margin = 0) => {
    ruler.font = `${fonts[className]} ${family}`;
    const width = ruler.measureText(text).width + (className === "gs-town" ? 11 : 1);
    for (const spot of spots(width)) {
      const x = spot.x, y = spot.y - 7;
      if (x < 0 || y < 0 || x + width > size.x || y + 14 > size.y) continue;
      if (taken.some(([a, b, c, d]) => x < c + margin && x + width > a - margin && y < d + margin && y + 14 > b - margin)) continue;
      taken.push([x, y, x + width, y + 14]);
      return { ...spot, label: put(gsNode("div", text, `gs-label ${className}`), x, y) };
    }
  };
  pane.replaceChildren();
  for (const control of map.getContainer().querySelectorAll(".leaflet-control")) {
    const box = control.getBoundingClientRect();
    taken.push([box.left - corner.left, box.top - corner.top, box.right - corner.left, box.bottom - corner.top]);
  }

  // A source's name goes beside it, or in a crowd farther off, at the end of a line.
  const inView = sources.filter(each => map.getBounds().contains(each.place)).map(each => ({ ...each, at: screen(each.place) }));
  for (const { at } of inView) taken.push([at.x - 7, at.y - 7, at.x + 7, at.y + 7]);
  const crowding = ({ at }) => inView.filter(other => other.at.distanceTo(at) < 30).length;
  for (const { name, at } of inView.length > 25 ? [] : inView.sort((a, b) => crowding(a) - crowding(b))) {
    const reaches = crowding({ at }) > 1 ? [26, 42, 58, 76, 96] : [10, 26, 42, 58, 76];
    const spots = width => reaches.flatMap(reach => [0, 180, -40, -140, 40, 140, -75, -105, 75, 105].map(turn => {
      const east = Math.cos((turn * Math.PI) / 180), south = Math.sin((turn * Math.PI) / 180);
      return { x: at.x + reach * east - (east < 0 ? width : 0), y: at.y + reach * south, reach, turn };
    }));
    const { reach, turn } = write(name.slice(0, 40), "gs-name", spots) ?? {};
    if (reach > 10)
      Object.assign(put(gsNode("div", "", "gs-leader"), at.x, at.y).style, { width: `${reach - 3}px`, transform: `rotate(${turn}deg)` });
  }

  const centred = points => width => points.map(at => ({ x: at.x - width / 2, y: at.y }));
  for (const { text, place, colour } of levels)
    write(text, "gs-level", centred([screen(place)]))?.label.style.setProperty("color", colour);
  let room = (size.x * size.y) / 16000 + 4;
  const nameTowns = some => {
    for (const [name, ...place] of some)
      if (room > 0 && write(name, "gs-town", () => [screen(place).subtract([3, 0])], 5)) room--;
  };
  nameTowns(towns.slice(0, 3));
  for (const { text, shape } of rings) {
    const box = shape.getBounds();
    if (!map.getBounds().intersects(box) || screen(box.getNorthEast()).distanceTo(screen(box.getSouthWest())) < 55) continue;
    const points = shape.getLatLngs().flat(3).map(screen);
    const farthest = ([east, south]) => points.reduce((a, b) => ((b.x - a.x) * east + (b.y - a.y) * south > 0 ? b : a));
    write(text, "gs-radius", centred([[0, -1], [1, -1], [-1, -1], [0, 1], [1, 1], [-1, 1], [1, 0], [-1, 0]].map(farthest)));
  }
  nameTowns(towns.slice(3));
}
