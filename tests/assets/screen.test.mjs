import assert from "node:assert/strict";
import { test } from "node:test";
import { json, load } from "./page.mjs";

const { named, updates, patched } = load("01-session.js", "02-screen.js").page.gnssweight.screen;
const node = (type, props, ...children) => ({ namespace: "gnssweight", type, props: { ...props, children } });
const slider = (value) => node("Slider", { value });
const differences = (old, now) => updates(named(old, "p"), named(now, "p"));

test("equal pages need no update", () => {
  assert.equal(differences(node("Div", {}, slider(1), "text"), node("Div", {}, slider(1), "text")).length, 0);
});

test("only the property that differs is sent, to its own component", () => {
  const found = differences(node("Div", {}, slider(1), slider(2)), node("Div", {}, slider(1), slider(3)));
  assert.deepEqual(json(found), [{ id: "p_-1", props: { value: 3 } }]);
});

test("a property that is gone is cleared", () => {
  const [{ props }] = differences(node("Div", { title: "a" }), node("Div", {}));
  assert.deepEqual(Object.entries(props), [["title", undefined]]);
});

test("other text, another type or another number of children is the parent's to replace", () => {
  for (const children of [["b"], [slider(1)], ["a", "a"], [null]]) {
    const found = differences(node("Div", {}, node("P", {}, "a")), node("Div", {}, node("P", {}, ...children)));
    assert.deepEqual(json(found.map(({ id, props }) => [id, Object.keys(props)])), [["p_-0", ["children"]]]);
  }
  assert.equal(differences(node("Div", {}), node("Span", {})), null);
});

test("nested lists of children are flattened, and every component has a name of its own", () => {
  const { children } = named(node("Div", {}, [slider(1), [slider(2)]], slider(3)), "p").props;
  assert.equal(new Set(children.map(({ props }) => props.id)).size, 3);
});

test("a patch leaves the old page whole, and shares what did not change", () => {
  const old = { data: [{ y: [1] }, { y: [2] }], layout: {} };
  const now = patched(old, { in: { data: { in: { 1: { in: { y: { to: null } } } } } } });
  assert.deepEqual(json(now), { data: [{ y: [1] }, { y: null }], layout: {} });
  assert.deepEqual(old.data[1].y, [2]);
  assert.ok(now.layout === old.layout && now.data[0] === old.data[0] && patched(old, null) === old);
});
