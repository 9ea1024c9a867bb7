import assert from "node:assert/strict";
import { test } from "node:test";
import { json, load } from "./page.mjs";

const { changedTraces, numbers } = load("01-session.js", "05-retouch.js").page.gnssweight.retouch;
const line = (y, more) => ({ type: "scatter", mode: "lines", x: [0, 1], y, ...more });
const figure = (data, range = [0, 9]) => ({ data, layout: { xaxis: { range: [0, 1] }, yaxis: { range } } });
const OLD = figure([line([1, 2]), line([3, 4])]);

test("new values on the same axes are retouched, in the traces that have them", () => {
  assert.deepEqual(json(changedTraces(OLD, figure([line([1, 2]), line([5, 6])]))), [1]);
});

test("anything else is left to Plotly", () => {
  assert.equal(changedTraces(OLD, figure(OLD.data, [0, 20])), null);
  assert.equal(changedTraces(OLD, figure([line([1, 2])])), null);
  assert.equal(changedTraces(OLD, figure([line([1, 2]), line([3, 4], { opacity: 0.5 })])), null);
  assert.equal(changedTraces(figure([line([1, 2])], null), figure([line([1, 3])], null)), null);
});

test("arrays are read in both forms", () => {
  const bdata = Buffer.from(new Float32Array([1.5, NaN]).buffer).toString("base64");
  for (const values of [{ dtype: "f4", bdata }, [[1.5], [null]]]) assert.deepEqual([...numbers(values)], [1.5, NaN]);
});
