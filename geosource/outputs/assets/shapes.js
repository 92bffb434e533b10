// Reads back what `pack`, in packing.py, wrote: a list of GeoJSON features.
function unpackFeatures({ step, kinds, columns, ids, rows, shapes }) {
  const digits = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";
  const path = text => {
    const moves = [], points = [];
    let number = 0, scale = 1;
    for (const letter of text) {
      const digit = digits.indexOf(letter);
      number += (digit % 32) * scale;
      scale *= 32;
      if (digit >= 32) continue;
      moves.push(number % 2 ? -(number + 1) / 2 : number / 2);
      number = 0;
      scale = 1;
    }
    for (let i = 0, x = 0, y = 0; i < moves.length; i += 2) points.push([(x += moves[i]) * step, (y += moves[i + 1]) * step]);
    return points;
  };
  const nested = part => (Array.isArray(part) ? part.map(nested) : path(part));
  return shapes.map(([kind, parts], row) => ({
    type: "Feature",
    id: ids[row],
    properties: Object.fromEntries(columns.map((name, i) => [name, rows[row][i]])),
    geometry: { type: kinds[kind], coordinates: kinds[kind] === "Point" ? path(parts)[0] : nested(parts) },
  }));
}

// An element. Users' text only ever goes through textContent.
function gsNode(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text || "", className: className || "" });
}

// The single shapes in a Leaflet layer, which holds several if it is a group or a multipoint.
function gsParts(layer) {
  return layer.getLayers ? layer.getLayers().flatMap(gsParts) : [layer];
}
