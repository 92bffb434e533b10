// Runs a study's folium layers: the choice of theme, and a legend, labels and figures that follow what is drawn.
function drawStudy(map, study) {
  const toggle = (layer, on) => (on ? layer.addTo(map) : layer.remove());
  // folium keeps each layer in a global variable. The user may have taken some away.
  const attach = each => ({ ...each, shapes: window[each.variable], style: window[each.variable]?.options.style });
  const layers = study.layers.map(attach).filter(layer => layer.shapes);
  const contours = study.contours && window[study.contours.variable] ? attach(study.contours) : null;
  const ownColours = layers.filter(layer => layer.isRecoloured && study.themes.some(theme => theme.layer === layer.name))
    .map(layer => ({ name: layer.onlyWith[0], title: `${layer.title}, in your own colours`, layer: layer.name, keys: [] }));
  const themes = [...ownColours, ...study.themes].map(theme => ({
    ...theme,
    pictures: window[theme.surface],
    painted: layers.find(layer => layer.name === theme.layer),
    keyOf: row => theme.classes && theme.keys.find(key => key.number === theme.classes.charCodeAt(row) - 97),
  })).filter(theme => theme.pictures || theme.painted);
  const opening = themes.find(theme => theme === themes[0] && (ownColours.length || (study.opens && theme.name === study.themes[0].name)));
  const state = { theme: opening ?? null, towns: true, isChoosing: false };

  const section = gsAddSection(map, study), legend = gsNode("div", "", "gs-legend");
  const readout = Object.assign(gsNode("p", "", "gs-readout"), { role: "status" });
  const warning = gsAddControl(map, gsNode("div", "", "gs-warning"), "topright");
  const labels = Object.assign(L.DomUtil.create("div", "leaflet-pane leaflet-labels-pane", map.getPane("mapPane")), { ariaHidden: "true" });
  Object.assign(labels.style, { zIndex: 590, pointerEvents: "none" });
  section.append(legend, readout);
  if (study.hasPage) gsTendView(map, study);
  if (study.credit) map.attributionControl?.addAttribution(study.credit);
  const clearReadout = gsAddReadout(map, layers, state, readout), updates = addControls(findBasemap());

  // Layers may also be switched by the user's own layer control.
  for (const { shapes } of [...layers, contours].filter(Boolean))
    shapes.on("add remove", () => state.isChoosing || queueMicrotask(() => { restack(); refresh(); }));
  for (const theme of themes.filter(each => each.pictures)) {
    theme.pictures.on("add", () => state.isChoosing || queueMicrotask(() => choose(theme)));
    theme.pictures.on("remove", () => state.isChoosing || queueMicrotask(() => state.theme === theme && choose(null)));
  }
  map.on("moveend", writeLabels);
  paint();
  refresh();

  function findBasemap() {
    const basemap = window[study.basemap?.variable];
    if (!basemap || !study.basemap.waits) return basemap;
    if (location.protocol !== "file:") return basemap.addTo(map);
    section.append(gsNode("p", "The OpenStreetMap background shows only when this page is on a web server."));
  }

  function addControls(basemap) {
    const switchOf = (text, layer) => ({ text, isOn: () => map.hasLayer(layer), set: on => toggle(layer, on) });
    const choiceOf = theme => ({ text: theme?.title ?? "Nothing", isOn: () => state.theme === theme, set: () => choose(theme) });
    const switches = [contours, ...layers.filter(layer => !layer.onlyWith.length)].filter(Boolean).map(each => switchOf(each.title, each.shapes));
    if (study.towns.length) switches.push({ text: "Place names", isOn: () => state.towns, set: on => { state.towns = on; writeLabels(); } });
    if (basemap) switches.push(switchOf("Basemap", basemap));
    const made = themes.length ? [gsAddChoices(section, "Colour by", "radio", [...themes, null].map(choiceOf))] : [];
    made.push(gsAddChoices(section, "Show", "checkbox", switches));
    if (study.views.length > 1) {
      const chooser = Object.assign(section.appendChild(gsNode("select")), { ariaLabel: "Zoom to a source" });
      chooser.append(...study.views.map(view => gsNode("option", view.name)));
      chooser.onchange = () => map.fitBounds(study.views[chooser.selectedIndex].bounds);
    }
    const help = map.dragging.enabled()
      ? "Point at or tap the map for figures. By keyboard: Tab to the map, move with the arrows, zoom with + and −."
      : "Tap the map for figures. Move it with two fingers; ⌂ shows the whole study again.";
    section.append(gsNode("p", help, "gs-help"));
    return made;
  }

  function choose(theme) {
    // Contours lie over what was observed. Over another surface or outcome, they would be read as its own.
    const suits = each => !each?.pictures && each?.contours !== false;
    state.isChoosing = true;
    if (contours && suits(theme) !== suits(state.theme)) toggle(contours.shapes, suits(theme));
    state.theme = theme;
    theme?.painted?.shapes.addTo(map);
    paint();
    restack();
    state.isChoosing = false;
    refresh();
  }

  function paint() {
    const theme = state.theme;
    state.isChoosing = true;
    for (const each of themes.filter(each => each.pictures)) toggle(each.pictures, each === theme);
    theme?.pictures?.eachLayer(picture => picture.getElement()?.setAttribute("alt", theme.title));
    for (const layer of layers) {
      if (layer.onlyWith.length) toggle(layer.shapes, layer.onlyWith.includes(theme?.name));
      if (!themes.some(each => each.painted === layer)) continue;
      const fill = feature => (theme?.painted !== layer ? { fillOpacity: 0 }
        : theme.classes ? { fillColor: theme.keyOf(feature.id)?.colour, fillOpacity: layer.style(feature).fillOpacity || study.opacity } : {});
      layer.shapes.options.style = feature => ({ ...layer.style(feature), ...fill(feature) });
      layer.shapes.resetStyle();
    }
    state.isChoosing = false;
  }

  // The study's layers keep their order, under any that the user has added.
  function restack() {
    for (const { shapes } of [...layers, contours].filter(Boolean).reverse()) if (map.hasLayer(shapes)) shapes.bringToBack();
  }

  function refresh() {
    const theme = state.theme && map.hasLayer(state.theme.pictures ?? state.theme.painted.shapes) ? state.theme : null;
    const outlines = [contours && { ...contours, title: contours.key }, ...layers.filter(layer => layer.role !== "areas")]
      .filter(each => each && map.hasLayer(each.shapes) && each.shapes.getLayers().length)
      .map(each => ({ ...each, style: each.style(each.shapes.getLayers()[0].feature) }));
    gsWriteLegend(legend, theme, study.opacity, outlines);
    warning.textContent = theme?.doubtful ? "No test supports this layer. Its pattern may be chance." : "";
    for (const update of updates) update();
    clearReadout();
    writeLabels();
  }

  function writeLabels() {
    const shown = test => layers.filter(layer => test(layer) && map.hasLayer(layer.shapes)).flatMap(layer => layer.shapes.getLayers());
    // A polygon is named at its eastern end, so that the name hides none of it.
    const eastmost = part => part.getLatLngs().flat(3).reduce((a, b) => (b.lng > a.lng ? b : a));
    const middle = ([part]) => part.getLatLng?.() ?? (part instanceof L.Polygon ? eastmost(part) : part.getCenter());
    const colour = contours?.shapes.getLayers()[0]?.options.color;
    gsWriteLabels(map, labels, {
      sources: shown(layer => layer.named).map(shape => ({ name: shape.feature.properties.name ?? "", place: middle(gsParts(shape)) })),
      rings: shown(layer => layer.role === "rings").map(shape => ({ text: shape.feature.properties.radius, shape })).filter(ring => ring.text),
      levels: contours && map.hasLayer(contours.shapes) ? contours.labels.map(([level, place]) => ({ text: `×${level}`, place, colour })) : [],
      towns: state.towns ? study.towns : [],
    });
  }
}
