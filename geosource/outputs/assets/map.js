// Draws a study on a Leaflet map. Users' text only ever goes through textContent.
function drawStudy(map, study) {
  const node = (tag, text, className) =>
    Object.assign(document.createElement(tag), { textContent: text || "", className: className || "" });
  const pane = (name, zIndex, style) => Object.assign(map.createPane(name).style, { zIndex }, style);
  const toggle = (layer, on) => (on ? layer.addTo(map) : layer.remove());
  // Paths are whole steps of `study.step`, each from the point before.
  const unpack = steps => {
    const points = [];
    for (let i = 0, x = 0, y = 0; i < steps.length; i += 2)
      points.push([(y += steps[i + 1]) * study.step, (x += steps[i]) * study.step]);
    return points;
  };

  const side = node("aside", "", "gs-side"), legend = node("div", "", "gs-legend");
  side.ariaLabel = "Key and layers";
  side.append(legend);
  map.getContainer().after(side);
  map.getContainer().ariaLabel = "Map";
  map.invalidateSize();
  map.fitBounds(study.views[0].bounds);
  map.attributionControl.setPrefix(study.credit || false);
  L.control.zoom().addTo(map);
  L.control.scale({ imperial: study.imperial, metric: !study.imperial }).addTo(map);
  const warning = node("div", "", "gs-warning"), corner = L.control({ position: "topright" });
  corner.onAdd = () => warning;
  corner.addTo(map);

  const basemap = addBasemap(study.basemap), opacity = basemap ? 0.7 : 1;
  pane("surface", 350, { opacity });
  pane("labels", 590, { pointerEvents: "none" });
  map.getPane("labels").ariaHidden = "true";
  const layers = study.layers.map(drawLayer);
  const contours = L.featureGroup(study.contours.flatMap(each => each.shapes).flatMap(([, ...paths]) =>
    [{ color: "#fff", weight: 4 }, { color: study.contourColour, weight: 2 }].map(style =>
      L.polyline(paths.map(unpack), { ...style, smoothFactor: 0.2, interactive: false }))));
  const images = new Map(study.themes.map(theme => [theme, L.layerGroup(theme.images.map(image =>
    L.imageOverlay(image.png, image.bounds, { pane: "surface", alt: theme.title })))]));
  const state = { theme: study.opens ? study.themes[0] : null, contours: true, towns: true };
  addControls();
  addReadout();
  redraw();
  map.on("moveend", writeLabels);

  function addBasemap(given) {
    if (!given) return null;
    if (given.image) {
      pane("basemap", 250);
      return L.imageOverlay(given.image, given.bounds, { pane: "basemap", alt: "Basemap" }).addTo(map);
    }
    // OpenStreetMap refuses requests with no Referer, and a file on disk cannot send one.
    if (given.isOpenStreetMap && location.protocol === "file:") {
      side.append(node("p", "The OpenStreetMap background shows only when this page is on a web server."));
      return null;
    }
    const attribution = given.isOpenStreetMap ? "© OpenStreetMap contributors" : "";
    return L.tileLayer(given.tiles, { attribution, referrerPolicy: "origin" }).addTo(map);
  }

  function drawLayer(layer) {
    const style = {
      areas: { color: "#8c8c8c", weight: 0.6, fillOpacity: 0 },
      backdrop: { color: "#7d7460", weight: 1, fill: false },
      zones: { color: "#111", weight: 2.5, fill: false },
      rings: { color: "#444", weight: 1, dashArray: "5 5", fill: false },
      sources: { color: "#111", weight: 3, fillOpacity: 0.1 },
    }[layer.role];
    const texts = layer.rows.map(row =>
      row.map((value, i) => value && (i ? `${layer.labels[i]}: ${value}` : value)).filter(Boolean).join("\n"));
    const shapes = layer.shapes.map(([dimension, ...paths], row) => {
      const points = paths.map(unpack), options = { ...style, interactive: Boolean(texts[row]) };
      const mark = point => layer.role !== "sources" ? L.circleMarker(point, { ...options, radius: 6 })
        : L.marker(point, { icon: L.divIcon({ html: "▲", className: "gs-source", iconSize: [24, 24] }) })
          .on("add", event => { event.target.getElement().ariaLabel = texts[row]; });
      const parts = dimension === 2 ? [L.polygon(points, options)]
        : dimension === 1 ? [L.polyline(points, { ...options, fill: false })] : points.flat().map(mark);
      // Leaflet would make every shape a stop for the Tab key. The readout serves instead.
      for (const part of parts) {
        if (texts[row]) part.bindTooltip(() => node("div", texts[row]), { sticky: dimension > 0 });
        part.on("add", () => part._path?.setAttribute("tabindex", "-1"));
      }
      return parts;
    });
    return { ...layer, texts, shapes, group: L.featureGroup(shapes.flat()), wanted: true };
  }

  function addControls() {
    const group = title => {
      const set = side.appendChild(node("fieldset"));
      set.append(node("legend", title));
      return set;
    };
    const option = (set, type, text, checked, change) => {
      const input = Object.assign(node("input"), { type, checked, name: type });
      input.onchange = () => { change(input.checked); redraw(); };
      set.appendChild(node("label")).append(input, node("span", text));
    };
    if (study.themes.length) {
      const themes = group("Colour by");
      for (const theme of [...study.themes, null])
        option(themes, "radio", theme ? theme.title : "Nothing", theme === state.theme, () => { state.theme = theme; });
    }
    const overlays = group("Show");
    if (study.contours.length) option(overlays, "checkbox", "Contours of the supported fit", true, on => { state.contours = on; });
    for (const layer of layers.filter(each => !each.onlyWith.length))
      option(overlays, "checkbox", layer.title, true, on => { layer.wanted = on; });
    if (study.towns.length) option(overlays, "checkbox", "Place names", true, on => { state.towns = on; });
    if (basemap) option(overlays, "checkbox", "Basemap", true, on => toggle(basemap, on));
    if (study.views.length > 1) {
      const chooser = side.appendChild(node("select"));
      chooser.ariaLabel = "Zoom to a source";
      chooser.append(...study.views.map(view => node("option", view.name)));
      chooser.onchange = () => map.fitBounds(study.views[chooser.selectedIndex].bounds);
    }
  }

  function redraw() {
    const theme = state.theme;
    for (const [each, group] of images) toggle(group, each === theme);
    for (const layer of layers) {
      const painted = theme?.layer === layer.name;
      if (layer.role === "areas") layer.shapes.forEach((parts, row) => parts.forEach(part => part.setStyle(painted
        ? { fillColor: theme.colours[theme.classes[row]], fillOpacity: opacity } : { fillOpacity: 0 })));
      toggle(layer.group, layer.onlyWith.length ? layer.onlyWith.includes(theme?.name) : layer.wanted);
      if (map.hasLayer(layer.group)) layer.group.bringToFront();
    }
    toggle(contours, state.contours && !theme?.images.length);
    contours.bringToFront();
    warning.textContent = theme?.doubtful ? "No test supports this layer. Its pattern may be chance." : "";
    writeLegend(theme);
    writeLabels();
  }

  function writeLegend(theme) {
    const key = (mark, text, style) => {
      Object.assign(mark.style, style);
      mark.ariaHidden = "true";
      legend.appendChild(node("div")).append(mark, text);
    };
    legend.replaceChildren(node("h2", theme ? theme.title : "Key"));
    for (let i = (theme?.labels.length ?? 0) - 1; i >= 0; i--) key(node("i"), theme.labels[i], { background: theme.colours[i] });
    if (study.contours.length && map.hasLayer(contours))
      key(node("i", "", "gs-line"), "Fitted relative risk", { borderColor: study.contourColour });
    for (const layer of layers.filter(each => map.hasLayer(each.group))) {
      if (layer.role === "sources") key(node("b", "▲"), layer.title);
      if (layer.role === "rings") key(node("i", "", "gs-line"), layer.title, { borderTop: "1px dashed #444" });
      if (layer.role === "zones") key(node("i", "", "gs-line"), layer.title, { borderColor: "#111" });
    }
    if (theme?.note) legend.append(node("p", theme.note));
  }

  // Names, the most important first, leaving out any that would cover another.
  function writeLabels() {
    const labels = map.getPane("labels"), size = map.getSize(), taken = [];
    labels.replaceChildren();
    const write = (text, place, className, shifts, margin) => {
      const at = map.latLngToContainerPoint(place), width = 10 + 7 * text.replace(/[\u2e80-\uffff]/g, "mm").length;
      for (const shift of shifts(width)) {
        const x = at.x + shift, y = at.y - 7;
        if (x < 0 || y < 0 || x + width > size.x || y + 14 > size.y) continue;
        if (taken.some(([a, b, c, d]) => x < c + margin && x + width > a - margin && y < d + margin && y + 14 > b - margin)) continue;
        taken.push([x, y, x + width, y + 14]);
        const label = labels.appendChild(node("div", text, `gs-label ${className}`));
        L.DomUtil.setPosition(label, map.containerPointToLayerPoint([x, y]));
        return label;
      }
    };
    const sources = layers.filter(layer => layer.role === "sources" && map.hasLayer(layer.group)).flatMap(layer =>
      layer.shapes.map(([part], row) => [layer.rows[row][0].slice(0, 40), part.getLatLng?.() ?? part.getCenter()]));
    for (const at of sources.map(([, place]) => map.latLngToContainerPoint(place))) taken.push([at.x - 7, at.y - 7, at.x + 7, at.y + 7]);
    const inView = sources.filter(([, place]) => map.getBounds().contains(place));
    if (inView.length <= 25) for (const [name, place] of inView) write(name, place, "gs-name", width => [10, -width - 8], 0);
    if (map.hasLayer(contours)) for (const each of study.contours) for (const place of each.labels)
      write(`×${each.level}`, place, "gs-level", width => [5 - width / 2], 0)?.style.setProperty("color", study.contourColour);
    let room = (size.x * size.y) / 16000 + 4;
    for (const [name, ...place] of state.towns ? study.towns : [])
      if (write(name, place, "gs-town", () => [-3], 5) && --room <= 0) break;
  }

  // For the keyboard: what a pointer would show, for whatever lies under the middle of the map.
  function addReadout() {
    const readout = node("p", "", "gs-readout");
    readout.role = "status";
    legend.after(readout);
    side.append(node("p", "Point at or tap the map for figures. By keyboard: Tab to the map, move with the arrows, zoom with + and −.", "gs-help"));
    const holds = (part, at) => {
      if (part.getRadius) return map.latLngToLayerPoint(part.getLatLng()).distanceTo(map.latLngToLayerPoint(at)) < 40;
      if (!(part instanceof L.Polygon) || !part.getBounds().contains(at)) return false;
      const crosses = (a, b) => (a.lat > at.lat) !== (b.lat > at.lat) &&
        at.lng < a.lng + ((at.lat - a.lat) * (b.lng - a.lng)) / (b.lat - a.lat);
      return part.getLatLngs().flatMap(ring => ring.filter((a, i) => crosses(a, ring.at(i - 1)))).length % 2 === 1;
    };
    const read = () => {
      if (!map.getContainer().matches(":focus-visible")) return;
      const at = map.getCenter(), found = layers.filter(layer => layer.role === "areas" && map.hasLayer(layer.group))
        .map(layer => layer.texts[layer.shapes.findIndex(parts => parts.some(part => holds(part, at)))]);
      readout.textContent = `At the cross: ${found.filter(Boolean).join("\n") || "no figures"}`;
    };
    map.on("moveend", read);
    map.getContainer().addEventListener("focus", read);
  }
}
