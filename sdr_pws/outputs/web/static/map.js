// A warning's area and our position, on a grid of latitude and longitude. There is no base map: it would be fetched.

import { html, panel, svg } from "./dom.js";
import { reason, serialOf } from "./receiver.js";
import { distance, listed, number, say } from "./words.js";

const [WIDTH, HEIGHT] = [400, 290];
// The grid's labels are in the margins.
const [SIDE_MARGIN, TOP_MARGIN] = [58, 38];
const EARTH_RADIUS_M = 6371000;
const RADIAN = Math.PI / 180;
const METRES_PER_DEGREE = EARTH_RADIUS_M * RADIAN;
// A position that would shrink the area by more than this is shown at the map's edge.
const MOST_SHRINKING = 8;

const wrapped = (degrees) => ((((degrees + 180) % 360) + 360) % 360) - 180;
const near = (longitude, other) => other + wrapped(longitude - other);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const latitudeText = (degrees, digits) => `${number(Math.abs(degrees), digits)}° ${degrees < 0 ? "S" : "N"}`;
const longitudeText = (degrees, digits) => `${number(Math.abs(wrapped(degrees)), digits)}° ${wrapped(degrees) < 0 ? say("west") : "E"}`;

/** The largest of 1, 2 and 5 times a power of ten that is at most `value`. */
function round(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((factor) => factor * power <= value) ?? 1);
}

function circlePoints({ center: [latitude, longitude], radius_m: radius }) {
  const [from, arc] = [latitude * RADIAN, radius / EARTH_RADIUS_M];
  return Array.from({ length: 90 }, (_, index) => {
    const bearing = index * 4 * RADIAN;
    const sine = clamp(Math.sin(from) * Math.cos(arc) + Math.cos(from) * Math.sin(arc) * Math.cos(bearing), -1, 1);
    const east = Math.atan2(Math.sin(bearing) * Math.sin(arc) * Math.cos(from), Math.cos(arc) - Math.sin(from) * sine);
    return [Math.asin(sine) / RADIAN, longitude + east / RADIAN];
  });
}

/** Each shape's corners. Edges take the short way round, so longitudes run on across the antimeridian. */
function outlines(area) {
  const rings = area.map((shape) => (shape.shape === "circle" ? circlePoints(shape) : shape.points)).filter((ring) => ring.length);
  return rings.map((ring) => {
    let last = rings[0][0][1];
    return ring.map(([latitude, longitude]) => [latitude, (last = near(longitude, last))]);
  });
}

/** A plate carrée that is true to scale at the middle of the points, and holds them all. */
function fit(points) {
  const extent = (axis) => points.reduce(([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
  const [[south, north], [west, east]] = [extent(0), extent(1)];
  const [latitude, longitude] = [(south + north) / 2, (west + east) / 2];
  const squeeze = Math.max(Math.cos(latitude * RADIAN), 0.01);
  const perDegree = Math.min((HEIGHT - 2 * TOP_MARGIN) / (north - south), (WIDTH - 2 * SIDE_MARGIN) / ((east - west) * squeeze), 1e5);
  const x = (degrees) => WIDTH / 2 + (degrees - longitude) * perDegree * squeeze;
  const y = (degrees) => HEIGHT / 2 - (degrees - latitude) * perDegree;
  return { latitude, longitude, perDegree, squeeze, x, y };
}

function gridLines(middle, span, draw) {
  const step = round(span / 2.5);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const lines = [];
  for (let index = Math.ceil((middle - span / 2) / step); index * step < middle + span / 2; index++) lines.push(draw(index * step, digits));
  return lines;
}

function grid({ latitude, longitude, perDegree, squeeze, x, y }) {
  const parallel = (degrees, digits) =>
    Math.abs(degrees) <= 90 && [
      svg("line", { x1: 0, x2: WIDTH, y1: y(degrees), y2: y(degrees) }),
      y(degrees) > 16 && y(degrees) < HEIGHT - 20 && svg("text", { x: 5, y: y(degrees) - 4 }, latitudeText(degrees, digits)),
    ];
  const meridian = (degrees, digits) => [
    svg("line", { y1: 0, y2: HEIGHT, x1: x(degrees), x2: x(degrees) }),
    x(degrees) < WIDTH - 62 && svg("text", { x: x(degrees) + 4, y: HEIGHT - 6 }, longitudeText(degrees, digits)),
  ];
  const pairs = [...gridLines(latitude, HEIGHT / perDegree, parallel), ...gridLines(longitude, WIDTH / perDegree / squeeze, meridian)].filter(Boolean);
  return svg("g", { class: "grid" }, pairs.map(([line]) => line), pairs.map(([, label]) => label));
}

function scaleBar({ perDegree }) {
  const metres = round((90 / perDegree) * METRES_PER_DEGREE);
  const length = (metres / METRES_PER_DEGREE) * perDegree;
  const label = svg("text", { x: WIDTH - 12, y: 17, "text-anchor": "end" }, distance(metres));
  return svg("g", { class: "scale" }, label, svg("path", { d: `M${WIDTH - 12} 20v5h${-length}v-5` }));
}

function marker(view, [latitude, longitude], accuracy) {
  const [east, south] = [view.x(longitude) - WIDTH / 2, view.y(latitude) - HEIGHT / 2];
  const beyond = Math.max(Math.abs(east) / (WIDTH / 2 - 16), Math.abs(south) / (HEIGHT / 2 - 16), 1);
  const transform = `translate(${WIDTH / 2 + east / beyond} ${HEIGHT / 2 + south / beyond})`;
  const shapes =
    beyond > 1
      ? svg("path", { d: "M10 0-7 8-3 0-7-8z", transform: `rotate(${Math.atan2(south, east) / RADIAN})` })
      : [accuracy > 0 && svg("circle", { class: "accuracy", r: (accuracy / METRES_PER_DEGREE) * view.perDegree }), svg("circle", { r: 6.5 })];
  return { offMap: beyond > 1, element: svg("g", { class: "here", transform }, shapes) };
}

function described(area) {
  if (area.length > 2) return say("shapes", area.length);
  return area.map((shape) => (shape.shape === "circle" ? say("circle", distance(shape.radius_m)) : say("polygon", shape.points.length))).join(", ");
}

function legend(position, offMap) {
  if (!position) return html("li", null, say("noPosition"));
  const place = `${latitudeText(position.latitude, 4)}, ${longitudeText(position.longitude, 4)}`;
  return html("li", { class: "key-here" }, listed(say("here"), place, offMap && say("offMap")));
}

export function area(row, position) {
  const rings = outlines(row?.area ?? []);
  if (!rings.length) return panel("area", say("area"), html("p", { class: "empty" }, say("noArea")), html("ul", { class: "legend" }, legend(position)));
  let view = fit(rings.flat());
  const here = position && [position.latitude, near(position.longitude, view.longitude)];
  const wider = here && fit([...rings.flat(), here]);
  if (wider && wider.perDegree * MOST_SHRINKING >= view.perDegree) view = wider;
  const us = here && marker(view, here, position.accuracy_m);
  const shape = (ring) => svg("polygon", { class: "shape", points: ring.map(([latitude, longitude]) => `${view.x(longitude)},${view.y(latitude)}`).join(" ") });
  const picture = { class: "map", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": say("map", row.message_id) };
  return panel(
    "area",
    say("area"),
    svg("svg", picture, grid(view), rings.map(shape), scaleBar(view), us?.element),
    html(
      "ul",
      { class: "legend" },
      html("li", { class: "key-area" }, listed(say("message", row.message_id), serialOf(row), described(row.area))),
      legend(position, us?.offMap),
      row.decision?.distance_outside_m != null && html("li", { class: "reason" }, reason(row.decision)),
    ),
  );
}
