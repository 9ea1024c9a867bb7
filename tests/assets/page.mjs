/* The dashboard's scripts in a page without a browser: Dash, the clock and the document are stand-ins. */
import { readFileSync } from "node:fs";
import vm from "node:vm";

export const json = (value) => JSON.parse(JSON.stringify(value));

export function load(...scripts) {
  const [set, calls, timers, broadcasts, channels] = [[], [], new Map(), [], []];
  let timer = 0;
  const page = {
    document: { documentElement: { dataset: {} }, getElementById() {}, addEventListener() {} },
    location: { pathname: "/compare" },
    history: { pushState: (_, __, path) => (page.location.pathname = path) },
    addEventListener() {},
    fetch: (_, { body }) =>
      new Promise((resolve, fail) => {
        const reply = (data) => resolve({ json: async () => ({ response: { answer: { data } } }) });
        calls.push({ request: JSON.parse(body).inputs[0].value, reply, fail });
      }),
    atob,
    setTimeout: (run, ms = 0) => (timers.set(++timer, { run, ms }), timer),
    clearTimeout: (id) => timers.delete(id),
    BroadcastChannel: class {
      constructor() {
        channels.push(this);
      }
      postMessage = (message) => broadcasts.push(message);
    },
    ReactDOM: { flushSync: (update) => update() },
    dash_clientside: { set_props: (id, props) => set.push(json({ id, props })) },
  };
  page.window = vm.createContext(page);
  for (const name of scripts) vm.runInContext(readFileSync(new URL(`../../assets/${name}`, import.meta.url), "utf8"), page);

  function wait(longest) {
    for (const [id, { run, ms }] of [...timers]) if (ms <= longest && timers.delete(id)) run();
  }
  return { page, set, calls, wait, broadcasts, channels };
}
