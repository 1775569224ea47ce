"use strict";
// The pictures are drawn in Python. This finds the place under the pointer and shows its numbers.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const pictures = byId("canvas").querySelectorAll("img");
const STATION_PIXELS = data.ids.length > 1000 ? 2 : 7;
const CELL_PIXELS = 30;

function unpack(columns) {
  const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  return Object.fromEntries(Object.entries(columns).map(([name, text]) => [name, floats(text)]));
}

const cells = unpack(data.cells);
const stations = unpack(data.stations);
let period = data.periods.length - 1;
let chosen = null;

// Columns that depend on the period hold one run of places for each.
const valueOf = (places, name, index, row = period) => places[name][row * places.lon.length + index];
const number = (value) => (Math.abs(value) >= 100 ? value.toFixed(0) : value.toPrecision(3));
const degrees = (value, signs) => `${Math.abs(value).toFixed(3)}°${signs[value < 0 ? 1 : 0]}`;
const stationName = (index) => [data.ids[index], data.names?.[index]].filter(Boolean).join(", ");

function nearest(places, event, reach) {
  const box = pictures[period].getBoundingClientRect();
  let best = null;
  for (let index = 0; index < places.lon.length; index++) {
    const across = box.left + valueOf(places, "x", index) * box.width - event.clientX;
    const down = box.top + valueOf(places, "y", index) * box.height - event.clientY;
    const distance = Math.sqrt(across * across + down * down);
    if (distance < reach) [best, reach] = [{ places, index }, distance];
  }
  return best;
}

function describe({ places, index }) {
  const lon = ((places.lon[index] + 540) % 360) - 180;
  const parts = [`${degrees(places.lat[index], "NS")} ${degrees(lon, "EW")}`];
  if (Number.isFinite(places.altitude?.[index])) parts.push(`${places.altitude[index].toFixed(0)} m`);
  if (places === cells) parts.push(`${places.nearest_km[index].toFixed(0)} km from a station`);
  return parts.join(", ");
}

function levelRow({ places, index }, row) {
  const at = (name) => (places[name] ? valueOf(places, name, index, row) : NaN);
  const [level, lower, upper] = ["", "_lower", "_upper"].map((end) => at(`return_level${end}`));
  const line = document.createElement("tr");
  line.className = row === period ? "current" : "";
  for (const text of [
    data.periods[row],
    Number.isNaN(level) ? "no estimate" : `${number(level)} ${data.units}`,
    Number.isNaN(lower) ? "" : `${number(lower)} to ${number(upper)}`,
  ]) {
    line.insertCell().textContent = text;
  }
  return line;
}

function show(place) {
  if (!place) return;
  chosen = place;
  const { places, index } = place;
  byId("place").textContent = places === stations ? stationName(index) : "Grid cell";
  byId("station").value = places === stations ? index : "";
  byId("position").textContent = describe(place);
  byId("levels").replaceChildren(...data.periods.map((_, row) => levelRow(place, row)));
  byId("marker").style.left = `${100 * valueOf(places, "x", index)}%`;
  byId("marker").style.top = `${100 * valueOf(places, "y", index)}%`;
  byId("marker").hidden = byId("readout").hidden = false;
}

for (const type of ["pointermove", "pointerdown"]) {
  byId("canvas").addEventListener(type, (event) => {
    show(nearest(stations, event, STATION_PIXELS) ?? nearest(cells, event, CELL_PIXELS));
  });
}
data.ids.forEach((_, index) => byId("station").add(new Option(stationName(index), index)));
byId("station").addEventListener("change", ({ target }) => {
  show({ places: stations, index: Number(target.value) });
});
document.querySelector("#panel fieldset").addEventListener("change", ({ target }) => {
  period = Number(target.value);
  pictures.forEach((picture, index) => (picture.hidden = index !== period));
  show(chosen);
});
show({ places: stations, index: 0 });
