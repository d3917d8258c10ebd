// Whenever a slider moves: the formula in force, the numbers, and the plots.

const section = document.querySelector(".explorer");
const data = JSON.parse(section.querySelector("script").textContent);
const all = (selector) => [...section.querySelectorAll(selector)];
const stops = data.stops.map((row) => row.map(parse));
const sliders = all("input");

const POINTS = 48, SHOWN_DIGITS = 6;
// At a beta of zero a density's formula is 0/0, so it is drawn just beside.
const BESIDE_ZERO = parse(`1/${10n ** 15n}`);

// The first view stays inside every later one, so that a region is seen to shrink.
const firstRanges = new Map();

function rangeOf(variable, inForce, number, means) {
  const corners = inForce.vertices.map((vertex) => number(vertex[variable]));
  const beyond = inForce.isOpen ? corners.map((x) => x + 5 * (means[variable] - x)) : [];
  return extent([...corners, ...beyond]);
}

function region(inForce, number, means) {
  const axes = inForce.free.slice(0, 2), held = inForce.free.slice(2).map((k) => means[k]);
  const [xs, ys] = axes.map((k) => {
    const own = rangeOf(k, inForce, number, means);
    if (!firstRanges.has(k)) firstRanges.set(k, own);
    return extent([...own, ...firstRanges.get(k)]);
  });
  const inPlane = (row) => {
    const [a, b, ...rest] = row.map(number);
    return [a, b, rest.reduce((sum, weight, i) => sum + weight * (held[i] ?? 1), 0)];
  };
  return regionPanel(
    held.length ? "The slice through the mean" : "The region, its density and mean",
    axes.map((k) => data.labels[k]),
    xs,
    ys,
    inForce.slacks.map(inPlane),
    inPlane(inForce.exponent),
    axes.map((k) => means[k]),
  );
}

function marginal([variable, place], inputs, inForce, number, means) {
  const xs = rangeOf(variable, inForce, number, means), labels = [data.labels[variable], "density"];
  if (place === null) return curvePanel("Too long a formula to draw", labels, xs, [], [NaN, NaN]);
  const beside = inputs.map((x) => (x.n ? x : BESIDE_ZERO));
  const density = (x, given) => floats(data.operations, [...given, fromFloat(x)])(place);
  const given = Number.isNaN(density(means[variable], inputs)) ? beside : inputs;
  // More points lie near the ends and at the vertices, where a density peaks or bends.
  const shares = Array.from({ length: POINTS + 1 }, (_, k) => (1 - Math.cos((Math.PI * k) / POINTS)) / 2);
  const width = xs[1] - xs[0], margin = 1e-7 * width;
  const places = [...shares.map((s) => xs[0] + s * width), ...inForce.vertices.map((v) => number(v[variable]))]
    .map((x) => Math.min(Math.max(x, xs[0] + margin), xs[1] - margin));
  const points = [...new Set(places)].sort((a, b) => a - b).map((x) => [x, density(x, given)]);
  return curvePanel("A marginal, and its mean", labels, xs, points, [means[variable], 0]);
}

function curve({ slider, readout, labels }, inputs, values) {
  const points = stops[slider].map((stop) => [
    toFloat(stop),
    floats(data.operations, inputs.with(slider, stop))(data.readouts[readout]),
  ]);
  const xs = extent(points.map(([x]) => x)), here = [toFloat(inputs[slider]), values[readout]];
  return curvePanel("The steady states, and this one", labels, xs, points, here, Math.log);
}

function update() {
  const inputs = sliders.map((slider, i) => stops[i][slider.value]);
  all(".sliders output").forEach((output, i) => {
    output.value = short(toFloat(inputs[i]), SHOWN_DIGITS);
    sliders[i].ariaValueText = output.value;
  });
  const holds = evaluator(data.operations, inputs, MOST_BITS), number = floats(data.operations, inputs);
  const isAllowed = holds(data.assumptions);
  const inForce = isAllowed ? data.cases.find(({ when }) => holds(when)) : undefined;
  const values = data.readouts.map((place) => (inForce ? number(place) : NaN));
  all(".case").forEach((element, i) => (element.hidden = data.cases[i] !== inForce));
  all(".readouts output").forEach((output, i) => {
    output.value = Number.isNaN(values[i]) ? "none" : short(values[i], SHOWN_DIGITS);
  });
  const hasMeans = !Number.isNaN(values[0]), panels = [];
  if (hasMeans && inForce.free.length > 1) panels.push(region(inForce, number, values));
  if (isAllowed && data.curve) panels.push(curve(data.curve, inputs, values));
  for (const each of hasMeans && inForce.free.length ? data.marginals : []) {
    panels.push(marginal(each, inputs, inForce, number, values));
  }
  section.querySelector(".panels").innerHTML = panels.join("");
  section.querySelector(".status").textContent = !isAllowed
    ? "These values break an assumption."
    : !inForce
      ? "No formula of this page holds here: the region is empty, or in another chamber."
      : hasMeans ? "" : "The formulas give no mean here.";
}

section.addEventListener("input", update);
update();
section.hidden = false;
// Paper cannot unfold.
addEventListener("beforeprint", () => {
  for (const fold of document.querySelectorAll("details")) fold.open = true;
});
