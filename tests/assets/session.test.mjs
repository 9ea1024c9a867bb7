import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { json, load } from "./page.mjs";

const screen = (shown, text) => ({ namespace: "html", type: "Div", props: { "data-shown": shown, children: text } });
const slide = (value, name = "alpha") => ({ kind: "setting", name, value });

/* A tab that has its first page. */
async function opened() {
  const loaded = load("01-session.js", "02-screen.js");
  const { page, set, calls } = loaded;
  const requests = () => calls.map(({ request }) => request);
  const last = () => requests().at(-1);
  const answer = (more) => {
    const { serial } = { ...last(), ...more };
    calls.findLast(({ request }) => request.serial === serial).reply({ serial, content: null, progress: null, messages: [], ...more });
    return setImmediate();
  };
  const shown = () => set.at(-1).props.children;
  page.dash_clientside.gnssweight.start({ pages: { data: { title: "Data" }, compare: { title: "Compare" } } });
  await answer({ version: "a", content: screen("compare", "first") });
  return { ...loaded, session: page.gnssweight.session, requests, last, answer, shown };
}

test("a dragged slider has one request under way, and ends on its last value", async () => {
  const { session, requests, answer } = await opened();
  for (const value of [1, 2, 3]) session.send(slide(value), true);
  assert.equal(requests().length, 2);
  await answer();
  assert.deepEqual(requests().map(({ events }) => events.map(({ value }) => value)), [[], [1], [3]]);
});

test("other events keep their order, and clicks are not merged", async () => {
  const { session, last, answer } = await opened();
  session.send(slide(0), true);
  for (const event of [slide(1), slide(2, "threshold"), slide(3)]) session.send(event, true);
  for (const value of [4, 5]) session.send({ kind: "action", name: "pin", value });
  await answer();
  assert.deepEqual(last().events.map(({ value }) => value), [1, 2, 3, 4, 5]);
});

test("progress is polled until it ends", async () => {
  const { session, requests, last, answer } = await opened();
  session.send(slide(1));
  await answer({ progress: { share: 0.5, step: "" } });
  assert.equal(last().poll, true);
  await answer();
  assert.equal(requests().length, 3);
});

test("news overtakes a poll, whose late answer is not heard", async () => {
  const { session, last, answer, shown } = await opened();
  session.send(slide(1));
  await answer({ progress: { share: 0, step: "" } });
  const poll = last();
  session.send(slide(2));
  assert.deepEqual([last().serial, last().heard, last().poll], [poll.serial + 1, poll.serial - 1, false]);
  await answer({ version: "c", content: screen("compare", "new") });
  await answer({ serial: poll.serial, version: "b", content: screen("compare", "late") });
  assert.equal(shown(), "new");
});

test("a request that fails is said to, and repeated under its serial", async () => {
  const { session, requests, calls, wait, answer } = await opened();
  session.send(slide(1));
  calls.at(-1).fail();
  await setImmediate();
  assert.equal(session.state.offline, true);
  wait(6000);
  assert.deepEqual([requests().length, requests()[2]], [3, requests()[1]]);
  await answer();
  assert.equal(session.state.offline, false);
});

test("cancelling drops the events that wait", async () => {
  const { session, last, answer } = await opened();
  for (const name of ["alpha", "threshold"]) session.send(slide(1, name));
  session.cancel();
  await answer();
  assert.deepEqual([last().cancel, last().events], [true, []]);
});

test("a patch applies to the version that the request named", async () => {
  const { session, last, answer, shown } = await opened();
  session.send(slide(1));
  assert.equal(last().holds, "a");
  await answer({ version: "b", patch: { in: { props: { in: { children: { to: "second" } } } } } });
  assert.equal(shown(), "second");
});

test("a page that was left is not drawn", async () => {
  const { session, last, answer, shown } = await opened();
  session.send(slide(1));
  await answer({ version: "b", content: screen("compare", "left"), messages: [{ page: "data" }] });
  assert.deepEqual([last().page, last().holds, shown().props.children], ["data", "b", "first"]);
});

test("an error is shown once, until the next event", async () => {
  const { session, answer } = await opened();
  session.send(slide(99));
  await answer({ messages: [{ error: "Too large." }, { error: "Too large." }] });
  assert.deepEqual(json(session.state.messages), [{ tone: "error", text: "Too large." }]);
  session.send(slide(1));
  assert.equal(session.state.messages.length, 0);
});

test("tabs tell each other of changes, and do not echo them", async () => {
  const { session, requests, answer, broadcasts, channels } = await opened();
  channels[0].onmessage();
  await answer();
  assert.deepEqual([requests().length, broadcasts], [2, []]);
  session.send(slide(1));
  await answer();
  assert.equal(broadcasts.length, 1);
});
