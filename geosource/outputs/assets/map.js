// Draws a study on a Leaflet map. Users' text only ever goes through textContent.
function drawStudy(map, study) {
  const node = (tag, text, className) =>
    Object.assign(document.createElement(tag), { textContent: text || "", className: className || "" });
  const panel = (position, element) => {
    const control = L.control({ position });
    control.onAdd = () => element;
    control.addTo(map);
    L.DomEvent.disableClickPropagation(element);
    return element;
  };
  // Paths are whole steps of `study.step`, each from the point before.
  const unpack = steps => {
    const points = [];
    for (let i = 0, x = 0, y = 0; i < steps.length; i += 2)
      points.push([(y += steps[i + 1]) * study.step, (x += steps[i]) * study.step]);
    return points;
  };
  const surfacePane = map.createPane("surface");
  Object.assign(surfacePane.style, { zIndex: 350, opacity: study.basemap ? 0.75 : 1 });
  if (study.basemap) L.tileLayer(study.basemap, { attribution: study.credit }).addTo(map);

  const styles = {
    areas: { color: "#808080", weight: 0.6, fillOpacity: 0 },
    zones: { color: "#111", weight: 2.5, fill: false },
    rings: { color: "#333", weight: 1, dashArray: "5 5", fill: false },
    sources: { color: "#111", weight: 3, fillOpacity: 0.1 },
  };
  const overlays = {}, drawn = {};
  for (const layer of study.layers) {
    const style = styles[layer.role];
    drawn[layer.name] = layer.shapes.map(([dimension, ...paths], row) => {
      const points = paths.map(unpack);
      const mark = point => layer.role === "sources"
        ? L.marker(point, { icon: L.divIcon({ html: "▲", className: "gs-source", iconSize: [18, 18] }) })
        : L.circleMarker(point, { ...style, radius: 6 });
      const shape = dimension === 2 ? L.polygon(points, style)
        : dimension === 1 ? L.polyline(points, { ...style, fill: false })
        : L.featureGroup(points.flat().map(mark));
      const lines = layer.rows[row].map((value, i) => value && (i ? `${layer.labels[i]}: ${value}` : value));
      if (!lines.some(Boolean)) return shape;
      return shape.bindTooltip(() => node("div", lines.filter(Boolean).join("\n")), { sticky: true });
    });
    overlays[node("span", layer.title).innerHTML] = L.featureGroup(drawn[layer.name]).addTo(map);
  }

  const title = panel("topleft", node("div", "", "gs-panel gs-title"));
  title.append(node("h1", study.title), ...study.alerts.map(text => node("p", text, "gs-alert")),
    ...study.notes.map(text => node("p", text)));
  if (study.views.length > 1) {
    const chooser = title.appendChild(node("select"));
    chooser.ariaLabel = "Zoom to a source";
    chooser.append(...study.views.map(view => node("option", view.name)));
    chooser.onchange = () => map.fitBounds(study.views[chooser.selectedIndex].bounds);
  }
  L.control.zoom().addTo(map);
  L.control.scale({ imperial: false }).addTo(map);

  const legend = node("details", "", "gs-panel gs-legend"), themes = {};
  legend.open = innerWidth > 500;
  for (const theme of study.themes) {
    const images = theme.images.map(image => L.imageOverlay(image.png, image.bounds, { pane: "surface" }));
    const paint = opacity => (drawn[theme.layer] || []).forEach((shape, row) =>
      shape.setStyle({ fillColor: theme.colours[theme.classes[row]], fillOpacity: opacity }));
    themes[node("span", theme.title).innerHTML] = L.layerGroup(images)
      .on("remove", () => paint(0))
      .on("add", () => {
        paint(study.basemap ? 0.75 : 1);
        legend.replaceChildren(node("summary", theme.title), ...theme.labels.map((label, i) => {
          const key = node("div"), swatch = node("i");
          swatch.style.background = theme.colours[i];
          key.append(swatch, label);
          return key;
        }).reverse(), node("p", theme.note));
      });
  }
  map.fitBounds(study.views[0].bounds);
  if (study.themes.length) {
    panel("bottomright", legend);
    Object.values(themes)[0].addTo(map);
  }
  L.control.layers(themes, overlays, { collapsed: innerWidth < 900 }).addTo(map);
}
