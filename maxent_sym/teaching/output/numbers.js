// The formulas cancel in floats. So a number is n / d x 2^e in BigInts: exact while it is short, as
// every condition is, and rounded to a chosen number of bits beyond. null is undefined.

const FIRST_BITS = 256, MOST_BITS = 4096, AGREEMENT = 1e-13;
const ZERO = { n: 0n, d: 1n, e: 0 }, ONE = { n: 1n, d: 1n, e: 0 };

const magnitude = (n) => (n < 0n ? -n : n);
const length = (n) => 4 * magnitude(n).toString(16).length;
const size = (x) => length(x.n) - length(x.d) + x.e;
const shifted = (n, by) => (by < 0 ? n >> BigInt(-by) : n << BigInt(by));
const negated = (x) => ({ ...x, n: -x.n });

function parse(text) {
  const [n, d] = text.split("/").map(BigInt);
  return { n, d, e: 0 };
}

function fromFloat(value) {
  const e = value ? Math.floor(Math.log2(Math.abs(value))) - 52 : 0;
  return { n: BigInt(Math.round(value / 2 ** e)), d: 1n, e };
}

function toFloat(x) {
  if (!x) return NaN;
  const by = 64 - length(x.n) + length(x.d);
  return x.n ? (Number(shifted(x.n, by) / x.d) / 2 ** 64) * 2 ** (x.e - by + 64) : 0;
}

function rounded(n, d, e, bits) {
  const [top, bottom] = [n, d].map((part) => Math.max(length(part) - bits, 0));
  return { n: shifted(n, -top), d: shifted(d, -bottom), e: e + top - bottom };
}

const multiply = (x, y, bits) => rounded(x.n * y.n, x.d * y.d, x.e + y.e, bits);

function add(x, y, bits) {
  if (!x.n || !y.n) return x.n ? x : y;
  const gap = size(x) - size(y), e = Math.min(x.e, y.e);
  if (Math.abs(gap) > 2 * bits) return gap > 0 ? x : y;
  return rounded(shifted(x.n * y.d, x.e - e) + shifted(y.n * x.d, y.e - e), x.d * y.d, e, bits);
}

function root(x, q, bits) {
  const e = Math.floor(size(x) / q) - bits, k = BigInt(q);
  const whole = shifted(x.n, x.e - q * e) / x.d;
  let n = 1n << BigInt(Math.ceil(length(whole) / q));
  for (let next; n && (next = ((k - 1n) * n + whole / n ** (k - 1n)) / k) < n; ) n = next;
  return { n, d: 1n, e };
}

function power(x, p, q, bits) {
  if ((p < 0 && !x.n) || (q > 1 && x.n < 0n)) return null;
  const { n, d, e } = q > 1 ? root(x, q, bits) : x, k = BigInt(Math.abs(p));
  const [top, bottom] = p > 0 ? [n, d] : [n < 0n ? -d : d, magnitude(n)];
  return rounded(top ** k, bottom ** k, e * p, bits);
}

// The Taylor series of a small power-of-two share, squared back up.
function exp(x, bits) {
  if (size(x) > 48) return null;
  const halvings = Math.max(size(x) + 16, 0), scale = bits + 2 * halvings;
  const small = shifted(x.n, scale + x.e - halvings) / x.d;
  let sum = 0n;
  for (let term = 1n << BigInt(scale), k = 1n; term; k++) {
    sum += term;
    term = shifted(term * small, -scale) / k;
  }
  let result = { n: sum, d: 1n, e: -scale };
  for (let k = 0; k < halvings; k++) result = multiply(result, result, scale);
  return result;
}

const COMPARISONS = {
  "==": (gap) => gap === 0n,
  "!=": (gap) => gap !== 0n,
  "<": (gap) => gap < 0n,
  "<=": (gap) => gap <= 0n,
  ">": (gap) => gap > 0n,
  ">=": (gap) => gap >= 0n,
};

// A function that gives the value at any place of the program, for these inputs.
function evaluator(operations, inputs, bits) {
  const known = new Map();

  function value(place) {
    if (!known.has(place)) known.set(place, compute(...operations[place]));
    return known.get(place);
  }

  function compute(name, ...rest) {
    switch (name) {
      case "input": return inputs[rest[0]];
      case "number": return parse(rest[0]);
      case "undefined": return null;
      case "and": return rest.every(value);
      case "or": return rest.some(value);
      case "not": return !value(rest[0]);
      case "power": return value(rest[0]) && power(value(rest[0]), rest[1], rest[2], bits);
      case "cases": {
        const found = rest.findIndex((place, i) => i % 2 && value(place));
        return found < 0 ? null : value(rest[found - 1]);
      }
    }
    const parts = rest.map(value);
    if (parts.includes(null)) return null;
    switch (name) {
      case "add": return parts.reduce((x, y) => add(x, y, bits), ZERO);
      case "multiply": return parts.reduce((x, y) => multiply(x, y, bits), ONE);
      case "exp": return exp(parts[0], bits);
      case "abs": return { ...parts[0], n: magnitude(parts[0].n) };
      default: return COMPARISONS[name](add(parts[0], negated(parts[1]), bits).n);
    }
  }

  return value;
}

// Like `evaluator`, but for a float that stays the same when the precision is doubled.
function floats(operations, inputs) {
  const levels = new Map();
  return (place) => {
    let previous = NaN;
    for (let bits = FIRST_BITS; bits <= MOST_BITS; bits *= 2) {
      if (!levels.has(bits)) levels.set(bits, evaluator(operations, inputs, bits));
      const found = toFloat(levels.get(bits)(place));
      if (Math.abs(found - previous) <= AGREEMENT * Math.abs(found)) return found;
      if (Number.isNaN(found) && bits > 2 * FIRST_BITS) break;
      previous = found;
    }
    return NaN;
  };
}
