// Small SVG plots. Labels come escaped, and all else is a number.

const WIDTH = 190, HEIGHT = 125, LEFT = 68, TOP = 22, BANDS = 24;
const PALE = [235, 243, 250], DARK = [70, 130, 195];

const short = (value, digits) => String(Number(value.toPrecision(digits)));

function extent(values) {
  const finite = values.filter(Number.isFinite);
  const [low, high] = [Math.min(...finite), Math.max(...finite)];
  return low < high ? [low, high] : finite.length ? [low - 1, high + 1] : [0, 1];
}

// `draw` gets a function from points to SVG coordinates, and returns the content.
function panel(title, labels, xs, ys, draw, scale = (x) => x) {
  const share = (value, [low, high]) => (value - low) / (high - low);
  const at = ([x, y]) => [
    LEFT + WIDTH * share(scale(x), xs.map(scale)),
    TOP + HEIGHT * (1 - share(y, ys)),
  ];
  const text = (x, y, content, anchor = "middle", more = "") =>
    `<text x="${x}" y="${y}" text-anchor="${anchor}" ${more}>${content}</text>`;
  const base = TOP + HEIGHT, right = LEFT + WIDTH;
  return `<svg width="${right + 14}" height="${base + 40}" font-family="sans-serif" font-size="11"
    viewBox="0 0 ${right + 14} ${base + 40}" role="img"><title>${title}</title>
    <path d="M${LEFT - 3} ${TOP}V${base + 3}H${right}" fill="none" stroke="grey"/>
    ${text(LEFT + WIDTH / 2, 11, title, "middle", 'fill="#555"')}
    ${text(LEFT, base + 16, short(xs[0], 3))}${text(right + 8, base + 16, short(xs[1], 3), "end")}
    ${text(LEFT - 7, base + 3, short(ys[0], 3), "end")}
    ${text(LEFT - 7, TOP + 5, short(ys[1], 3), "end")}
    ${text(LEFT + WIDTH / 2, base + 30, labels[0])}
    ${text(-TOP - HEIGHT / 2, 16, labels[1], "middle", 'transform="rotate(-90)"')}
    ${draw(at)}</svg>`;
}

function path(points, style) {
  let isDown = false;
  const moves = points.map((point) => {
    const wasDown = isDown;
    isDown = point.every(Number.isFinite);
    return isDown ? `${wasDown ? "L" : "M"}${point.map((x) => x.toFixed(1))}` : "";
  });
  return `<path d="${moves.join("")}" ${style}/>`;
}

const dot = ([x, y]) =>
  Number.isFinite(x + y) ? `<circle cx="${x}" cy="${y}" r="4" fill="#D55E00"/>` : "";

// The part of a polygon where a x + b y + c is zero or more.
function clipped(polygon, [a, b, c]) {
  return polygon.flatMap((start, i) => {
    const end = polygon[(i + 1) % polygon.length];
    const [here, there] = [start, end].map(([x, y]) => a * x + b * y + c);
    const crossing = start.map((value, k) => value + ((end[k] - value) * here) / (here - there));
    return [...(here >= 0 ? [start] : []), ...(here * there < 0 ? [crossing] : [])];
  });
}

function regionPanel(title, labels, xs, ys, slacks, [a, b], mean) {
  const box = [[xs[0], ys[0]], [xs[1], ys[0]], [xs[1], ys[1]], [xs[0], ys[1]]];
  const polygon = slacks.reduce(clipped, box), heights = polygon.map(([x, y]) => a * x + b * y);
  const top = Math.max(...heights), lowest = Math.min(...heights);
  // Far below the top, the density is too small to see.
  const step = Math.min(top - lowest, 6) / BANDS;
  return panel(title, labels, xs, ys, (at) => {
    const bands = Array.from({ length: BANDS }, (_, k) => {
      const level = top - (BANDS - k) * step, shade = Math.exp(level + step - top);
      const colour = PALE.map((pale, i) => Math.round(pale + (DARK[i] - pale) * shade));
      const band = k ? clipped(polygon, [a, b, -level]) : polygon;
      return path(band.map(at), `fill="rgb(${colour})"`);
    });
    const outline = [...polygon, ...polygon.slice(0, 1)].map(at);
    return bands.join("") + path(outline, 'class="region" fill="none" stroke="black"') + dot(at(mean));
  });
}

function curvePanel(title, labels, xs, points, marked, scale) {
  const ys = extent([0, ...points.map(([, y]) => y)]);
  const draw = (at) =>
    path([[xs[0], 0], [xs[1], 0]].map(at), 'stroke="#ccc"') +
    path(points.map(at), 'class="curve" fill="none" stroke="#1b5a9e" stroke-width="1.8"') +
    dot(at(marked));
  return panel(title, labels, xs, ys, draw, scale);
}
