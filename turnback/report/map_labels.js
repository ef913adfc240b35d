// Puts each of the map's labels beside its station, in order of importance, and hides those that have no room.
// This is done again after every zoom, so more names appear as the reader zooms in.
const CELL_PX = 3, GAP_PX = 7, CROWDED_FROM = 200;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, 1], [1, 1], [-1, -1]];
const cellAt = (x, y) => Math.floor(x / CELL_PX) * 10000 + Math.floor(y / CELL_PX);

function cellsUnder({ left, top, width, height }) {
  const cells = [];
  for (let x = left; x < left + width + CELL_PX; x += CELL_PX) {
    for (let y = top; y < top + height + CELL_PX; y += CELL_PX) cells.push(cellAt(x, y));
  }
  return cells;
}

// Returns the cells that the track crosses. Its trace has three points for each segment: start, end and gap.
function cellsOfTrack({ x, y }, toPixels) {
  const cells = new Set();
  for (let at = 0; at < x.length; at += 3) {
    const [x0, y0] = toPixels(x[at], y[at]), [x1, y1] = toPixels(x[at + 1], y[at + 1]);
    const steps = Math.min(500, Math.ceil(Math.hypot(x1 - x0, y1 - y0) / CELL_PX) + 1);
    for (let step = 0; step <= steps; step++) cells.add(cellAt(x0 + (x1 - x0) * step / steps, y0 + (y1 - y0) * step / steps));
  }
  return cells;
}

// Returns the boxes in which a label of this size could stand around a point.
function boxesAround([x, y], { width, height }, gap) {
  return SIDES.map(([across, down]) => (
    { left: x + across * gap + (across - 1) * width / 2, top: y + down * gap + (down - 1) * height / 2, width, height }
  ));
}

function placeMapLabels() {
  const map = document.getElementById("map"), layer = document.getElementById("map-labels");
  const plot = map.querySelector(".nsewdrag").getBoundingClientRect(), frame = map.getBoundingClientRect();
  Object.assign(layer.style, { left: `${plot.left - frame.left}px`, top: `${plot.top - frame.top}px` });
  const [west, east] = map.layout.xaxis.range, [south, north] = map.layout.yaxis.range;
  const toPixels = (x, y) => [(x - west) / (east - west) * plot.width, (north - y) / (north - south) * plot.height];
  const isInside = ({ left, top, width, height }) => left >= 0 && top >= 0 && left + width <= plot.width && top + height <= plot.height;
  const track = cellsOfTrack(map.data[0], toPixels), taken = new Set();
  const isClearOf = cells => box => !cellsUnder(box).some(cell => cells.has(cell));
  const labels = [...layer.children], sizes = labels.map(label => label.getBoundingClientRect());
  const points = labels.map(label => toPixels(label.dataset.x, label.dataset.y));
  const inView = points.map(([left, top]) => isInside({ left, top, width: 0, height: 0 }));
  const isCrowded = inView.filter(Boolean).length >= CROWDED_FROM;
  labels.forEach((label, index) => {
    // Unless the map is crowded, a line or a major station is named even further off, or over some track.
    const isNeeded = !isCrowded && label.className !== "minor";
    const gaps = !inView[index] ? [] : isNeeded ? [GAP_PX, 3 * GAP_PX] : [GAP_PX];
    const free = gaps.flatMap(gap => boxesAround(points[index], sizes[index], gap)).filter(isInside).filter(isClearOf(taken));
    const box = free.find(isClearOf(track)) ?? (isNeeded ? free[0] : undefined);
    Object.assign(label.style, { visibility: box ? "visible" : "hidden", left: `${box?.left ?? 0}px`, top: `${box?.top ?? 0}px` });
    if (box) cellsUnder(box).forEach(cell => taken.add(cell));
  });
}
