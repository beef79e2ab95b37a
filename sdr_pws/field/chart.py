"""A map in SVG, with no tiles: the track, a warning's area, a graticule and a scale."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from sdr_pws.cbs.warning import Circle, Polygon
from sdr_pws.field import geometry
from sdr_pws.field.coverage import follows
from sdr_pws.field.evidence import Moment
from sdr_pws.field.geometry import GEOD, shapely
from sdr_pws.field.markup import tag
from sdr_pws.field.results import OVERSHOOT_LIMIT_M

WIDTH, HEIGHT = 520, 380
_PADDING = 1.25
_LEAST_WIDTH_M = 600.0
# The whole area is shown unless that would shrink the track by more than this.
_MOST_SHRINK = 4.0
_LETTER_WIDTH, _LINE_HEIGHT = 7, 16


class Chart:
    """Remembers the view, in which longitude and latitude are both linear and the scale is true at the middle."""

    def __init__(self, track: Sequence[Moment], area: Sequence[Polygon | Circle]) -> None:
        self._outline = geometry.outline(area)
        places = np.array([(m.longitude, m.latitude) for m in track if m.latitude is not None], float).reshape(-1, 2)
        corners = shapely.get_coordinates(self._outline)
        self.is_empty = not (len(places) or len(corners))
        if self.is_empty:
            return
        self._fit(places if len(places) else corners)
        if len(corners) and len(places):
            track_scale_m, stands_still = self._metres_per_unit, self._metres_per_unit * WIDTH <= _LEAST_WIDTH_M * 1.01
            self._fit(np.vstack([places, corners]))
            if self._metres_per_unit > _MOST_SHRINK * track_scale_m and not stands_still:
                self._fit(places)

    def draw(
        self,
        title: str,
        track: Sequence[Moment],
        kinds: Sequence[str],
        order: Sequence[str],
        labels: Sequence[tuple[Moment, str, str]],
    ) -> Element:
        """`kinds` is each moment's CSS class, drawn in `order`. A label is (where, words, class)."""
        return tag(
            "svg",
            self._graticule(),
            self._area(),
            self._track(track, kinds, order),
            self._labels(labels),
            self._scale(),
            viewBox=f"0 0 {WIDTH} {HEIGHT}",
            role="img",
            aria_label=title,
        )

    def _fit(self, places: Any) -> None:
        east = places[0, 0] + (places[:, 0] - places[0, 0] + 180) % 360 - 180
        self._middle = ((east.min() + east.max()) / 2, (places[:, 1].min() + places[:, 1].max()) / 2)
        latitude = min(89.0, max(-89.0, self._middle[1]))
        metres_per_degree = 1e3 * np.array(
            [GEOD.inv(0, latitude, 1e-3, latitude)[2], GEOD.inv(0, latitude, 0, latitude + 1e-3)[2]]
        )
        width_m, height_m = metres_per_degree * (np.ptp(east), np.ptp(places[:, 1])) * _PADDING
        self._metres_per_unit = max(width_m / WIDTH, height_m / HEIGHT, _LEAST_WIDTH_M / WIDTH)
        self._units_per_degree = metres_per_degree / self._metres_per_unit * (1, -1)

    def _project(self, places: Any) -> Any:
        return (places - self._middle) * self._units_per_degree + (WIDTH / 2, HEIGHT / 2)

    def _place(self, moment: Moment) -> tuple[float, float] | None:
        if moment.latitude is None or moment.longitude is None:
            return None
        east, north = (moment.longitude - self._middle[0] + 180) % 360 - 180, moment.latitude - self._middle[1]
        x, y = WIDTH / 2 + east * self._units_per_degree[0], HEIGHT / 2 + north * self._units_per_degree[1]
        return round(float(x), 1), round(float(y), 1)

    def _graticule(self) -> Iterator[Element]:
        for axis, (size, sides) in enumerate(((WIDTH, "EW"), (HEIGHT, "NS"))):
            per_degree = self._units_per_degree[axis]
            span = size / abs(per_degree)
            step = _round_below(span / 2.5)
            low = self._middle[axis] - span / 2
            for number in range(math.ceil(low / step), math.floor((low + span) / step) + 1):
                at = size / 2 + (number * step - self._middle[axis]) * per_degree
                degrees = (number * step + 180) % 360 - 180
                if axis and abs(number * step) > 90:
                    continue
                yield tag("path", d=f"M0 {at:.1f}H{WIDTH}" if axis else f"M{at:.1f} 0V{HEIGHT}", class_="grid")
                if 30 < at < size - (40 if axis else 70):
                    words = f"{abs(degrees):.{max(0, -math.floor(math.log10(step)))}f}°{sides[int(degrees < 0)]}"
                    x, y = (4, at - 4) if axis else (at + 4, 13)
                    yield tag("text", words, x=f"{x:.1f}", y=f"{y:.1f}", class_="degrees")

    def _area(self) -> Iterator[Element]:
        margin = OVERSHOOT_LIMIT_M / self._metres_per_unit
        view = shapely.box(0, 0, WIDTH, HEIGHT).buffer(2 * margin + 10)
        turns = [shapely.transform(geometry.shifted(self._outline, turn), self._project) for turn in (-360, 0, 360)]
        area = shapely.union_all([view & shapely.make_valid(turn).buffer(0.01) for turn in turns])
        for shape, kind in ((area.buffer(margin), "margin"), (area, "area")):
            rings = [ring for part in geometry.polygons(shape.simplify(0.05)) for ring in shapely.get_rings(part)]
            if rings:
                outlines = ("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in ring.coords) + "Z" for ring in rings)
                yield tag("path", d="".join(outlines), class_=kind)

    def _track(self, track: Sequence[Moment], kinds: Sequence[str], order: Sequence[str]) -> Iterator[Element]:
        """Each second is the line that leads to its point. A line of no length shows as a dot."""
        lines: dict[str, dict[tuple[tuple[float, float], tuple[float, float]], None]] = defaultdict(dict)
        places = list(map(self._place, track))
        for index, (end, kind) in enumerate(zip(places, kinds, strict=True)):
            if end:
                joined = index and follows(track[index - 1], track[index])
                lines[kind][(joined and places[index - 1]) or end, end] = None
        for kind in order:
            commands, pen = [], None
            for start, end in lines[kind]:
                commands.append(f"M{start[0]} {start[1]}" * (start != pen) + f"L{end[0]} {end[1]}")
                pen = end
            if commands:
                yield tag("path", d="".join(commands), class_=f"track {kind}")
        # A sensor that stands still would be no more than the tip of a line.
        runs: dict[int, list[tuple[tuple[float, float], str]]] = defaultdict(list)
        for moment, place, kind in zip(track, places, kinds, strict=True):
            if place:
                runs[moment.run].append((place, kind))
        sites = {
            (visits[0][0], kind): None
            for visits in runs.values()
            if all(math.dist(place, visits[0][0]) < 5 for place, _ in visits)
            for _, kind in visits
        }
        for (x, y), kind in sorted(sites, key=lambda site: order.index(site[1])):
            yield tag("path", d=f"M{x} {y}h0", class_=f"track site {kind}")

    def _labels(self, labels: Sequence[tuple[Moment, str, str]]) -> Iterator[Element]:
        """Each goes on the first side of its point where there is room, or is left out."""
        taken: list[tuple[float, float, float]] = []
        for moment, words, kind in labels:
            if not (place := self._place(moment)):
                continue
            half = len(words) * _LETTER_WIDTH / 2 + 2
            x = min(WIDTH - half, max(half, place[0]))
            for y in (place[1] + step for step in ((-24, 34, -42) if kind == "hole" else (32, -22, 50))):
                clear = all(abs(x - at_x) > half + room or abs(y - at_y) > _LINE_HEIGHT for at_x, at_y, room in taken)
                if clear and 24 < y < HEIGHT - 4:
                    taken.append((x, y, half))
                    foot = y + 3 if y < place[1] else y - 12
                    yield tag("path", d=f"M{place[0]} {place[1]}L{x:.1f} {foot:.1f}", class_="leader")
                    yield tag("text", words, x=f"{x:.1f}", y=f"{y:.1f}", class_=f"label {kind}")
                    break

    def _scale(self) -> Iterator[Element]:
        length_m = _round_below(self._metres_per_unit * WIDTH / 4)
        yield tag("path", d=f"M12 {HEIGHT - 17}v5h{length_m / self._metres_per_unit:.1f}v-5", class_="scale")
        words = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
        yield tag("text", words, x=17, y=HEIGHT - 18)
        yield tag("text", "↑ N", x=WIDTH - 32, y=HEIGHT - 12)


def _round_below(value: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max((step * power for step in (2, 5) if step * power <= value), default=power)
