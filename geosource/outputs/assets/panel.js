// A study's part of the panel: beside the map on our own page, and in its corner on anyone else's.
function gsAddSection(map, study) {
  const container = map.getContainer(), section = gsNode("section");
  if (study.hasPage) {
    container.after(Object.assign(gsNode("aside", "", "gs-side"), { ariaLabel: "Key and layers" }));
    Object.assign(container, { role: "main", ariaLabel: "Map" });
  } else section.append(...study.finding.map(sentence => gsNode("p", sentence)));
  if (container.nextElementSibling?.matches("aside.gs-side")) {
    if (!study.hasPage) section.prepend(gsNode("h2", study.title));
    return container.nextElementSibling.appendChild(section);
  }
  const box = Object.assign(gsNode("details", "", "gs-side"), { open: true });
  box.append(gsNode("summary", study.title), section);
  L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
  gsAddControl(map, box, "topright");
  return section;
}

function gsAddControl(map, element, position) {
  Object.assign(L.control({ position }), { onAdd: () => element }).addTo(map);
  return element;
}

// A group of inputs. Each choice has a `text`, says whether it `isOn`, and is `set` on or off.
// The function that is returned brings the inputs up to date.
function gsAddChoices(section, title, type, choices) {
  const group = section.appendChild(gsNode("fieldset"));
  group.append(gsNode("legend", title));
  if (type === "radio" && choices.length > 10) {
    const list = Object.assign(group.appendChild(gsNode("select")), { ariaLabel: title });
    list.append(...choices.map(choice => gsNode("option", choice.text)));
    list.onchange = () => choices[list.selectedIndex].set(true);
    return () => { list.selectedIndex = choices.findIndex(choice => choice.isOn()); };
  }
  const name = `${type}${L.stamp(group)}`;
  const inputs = choices.map(choice => {
    const input = Object.assign(gsNode("input"), { type, name, onchange: () => choice.set(input.checked) });
    group.appendChild(gsNode("label")).append(input, gsNode("span", choice.text));
    return input;
  });
  return () => inputs.forEach((input, i) => { input.checked = choices[i].isOn(); });
}

// The legend of a theme, if one is drawn, and of the outlines: each with its `title`, `role`, `shapes` and `style`.
function gsWriteLegend(legend, theme, opacity, outlines) {
  const key = (mark, text, style) => {
    Object.assign(mark.style, style);
    mark.ariaHidden = "true";
    legend.appendChild(gsNode("div")).append(mark, text);
  };
  legend.replaceChildren(gsNode("h2", theme ? theme.title : "Key"));
  for (const { label, colour } of theme?.keys ?? []) key(gsNode("i", "", "gs-fill"), label, { background: colour, opacity });
  for (const { title, role, shapes, style: { color, dashArray, fillColor } } of outlines) {
    if (role === "sources" && gsParts(shapes).some(part => part instanceof L.Marker)) key(gsNode("b", "▲"), title, { color });
    else if (role === "left_out") key(gsNode("i"), title, { background: fillColor, opacity });
    else key(gsNode("i", "", "gs-line"), title, { borderTop: `${dashArray ? "1px dashed" : "2px solid"} ${color ?? "#3388ff"}` });
  }
  if (theme?.note) legend.append(gsNode("p", theme.note));
}

// On our own page: a scale, a way back to the study, and a view that survives a swipe and a printer.
function gsTendView(map, study) {
  const whole = study.views[0].bounds, still = { animate: false };
  const refit = bounds => map.invalidateSize(still).fitBounds(bounds, still);
  const bar = gsAddControl(map, gsNode("div", "", "leaflet-bar"), "topleft"), title = "Show the whole study";
  const home = Object.assign(bar.appendChild(gsNode("a", "⌂", "gs-home")), { href: "#", role: "button", title, ariaLabel: title });
  L.DomEvent.disableClickPropagation(bar);
  home.onclick = event => { event.preventDefault(); refit(whole); };
  L.control.scale({ imperial: study.imperial, metric: !study.imperial }).addTo(map);
  map.attributionControl.setPrefix(false);
  refit(whole);

  // Where the page scrolls, one finger scrolls it, and two move the map.
  const phone = matchMedia("screen and (max-width: 44rem) and (pointer: coarse)");
  const allowDragging = () => (phone.matches ? map.dragging.disable() : map.dragging.enable());
  phone.addEventListener("change", allowDragging);
  allowDragging();

  // Leaflet must be told of the paper's size before the page is laid out on it.
  const opening = map.getBounds();
  let seen = null;
  const setPrinting = isPrinting => {
    if (isPrinting === Boolean(seen)) return;
    document.body.classList.toggle("gs-printing", isPrinting);
    if (isPrinting) {
      seen = { centre: map.getCenter(), zoom: map.getZoom(), bounds: map.getBounds() };
      refit(seen.bounds.equals(opening) ? whole : seen.bounds);
    } else {
      map.invalidateSize(still).setView(seen.centre, seen.zoom, still);
      seen = null;
    }
  };
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  matchMedia("print").addEventListener("change", event => setPrinting(event.matches));
}
