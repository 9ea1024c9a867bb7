import assert from "node:assert/strict";
import { test } from "node:test";
import { json, load } from "./page.mjs";

const screen = (shown, text) => ({ namespace: "html", type: "Div", props: { "data-shown": shown, children: text } });
const slide = (value, name = "alpha") => ({ kind: "setting", name, value });

/* A tab that has its first page. */
function opened() {
  const loaded = load("01-session.js", "02-screen.js");
  const { page, set, wait } = loaded;
  const { start, receive } = page.dash_clientside.gnssweight;
  const requests = () => set.filter(({ id }) => id === "request").map(({ props }) => props.data);
  const last = () => requests().at(-1);
  const answer = (more) => receive({ serial: last().serial, content: null, progress: null, messages: [], ...more });
  const shown = () => set.findLast(({ id }) => id !== "request").props.children;
  start({ pages: { data: { title: "Data" }, compare: { title: "Compare" } } });
  wait(0);
  answer({ version: "a", content: screen("compare", "first") });
  return { ...loaded, session: page.gnssweight.session, requests, last, answer, shown };
}

test("a dragged slider has one request under way, and ends on its last value", () => {
  const { session, requests, answer } = opened();
  for (const value of [1, 2, 3]) session.send(slide(value), true);
  assert.equal(requests().length, 2);
  answer();
  assert.deepEqual(requests().map(({ events }) => events.map(({ value }) => value)), [[], [1], [3]]);
});

test("other events keep their order, and clicks are not merged", () => {
  const { session, last, answer } = opened();
  session.send(slide(0), true);
  for (const event of [slide(1), slide(2, "threshold"), slide(3)]) session.send(event, true);
  for (const value of [4, 5]) session.send({ kind: "action", name: "pin", value });
  answer();
  assert.deepEqual(last().events.map(({ value }) => value), [1, 2, 3, 4, 5]);
});

test("progress is polled until it ends", () => {
  const { session, requests, last, answer } = opened();
  session.send(slide(1));
  answer({ progress: { share: 0.5, step: "" } });
  assert.equal(last().poll, true);
  answer();
  assert.equal(requests().length, 3);
});

test("news overtakes a poll, whose late answer is not heard", () => {
  const { session, last, answer, shown } = opened();
  session.send(slide(1));
  answer({ progress: { share: 0, step: "" } });
  const poll = last();
  session.send(slide(2));
  assert.deepEqual([last().serial, last().heard, last().poll], [poll.serial + 1, poll.serial - 1, false]);
  answer({ version: "c", content: screen("compare", "new") });
  answer({ serial: poll.serial, version: "b", content: screen("compare", "late") });
  assert.equal(shown(), "new");
});

test("a request without an answer is repeated under its serial", () => {
  const { session, requests, wait } = opened();
  session.send(slide(1));
  wait(6000);
  const [first, again] = requests().slice(-2);
  assert.deepEqual(again, { ...first, attempt: 1 });
});

test("cancelling drops the events that wait", () => {
  const { session, last, answer } = opened();
  for (const name of ["alpha", "threshold"]) session.send(slide(1, name));
  session.cancel();
  answer();
  assert.deepEqual([last().cancel, last().events], [true, []]);
});

test("a patch applies to the version that the request named", () => {
  const { session, last, answer, shown } = opened();
  session.send(slide(1));
  assert.equal(last().holds, "a");
  answer({ version: "b", patch: { in: { props: { in: { children: { to: "second" } } } } } });
  assert.equal(shown(), "second");
});

test("a page that was left is not drawn", () => {
  const { session, last, answer, shown } = opened();
  session.send(slide(1));
  answer({ version: "b", content: screen("compare", "left"), messages: [{ page: "data" }] });
  assert.deepEqual([last().page, last().holds, shown().props.children], ["data", "b", "first"]);
});

test("an error is shown once, until the next event", () => {
  const { session, answer } = opened();
  session.send(slide(99));
  answer({ messages: [{ error: "Too large." }, { error: "Too large." }] });
  assert.deepEqual(json(session.state.messages), [{ tone: "error", text: "Too large." }]);
  session.send(slide(1));
  assert.equal(session.state.messages.length, 0);
});

test("tabs tell each other of changes, and do not echo them", () => {
  const { session, requests, answer, broadcasts, channels } = opened();
  channels[0].onmessage();
  answer();
  assert.deepEqual([requests().length, broadcasts], [2, []]);
  session.send(slide(1));
  answer();
  assert.equal(broadcasts.length, 1);
});
