/* Puts a page from the server on screen, and updates only the components that differ from the last one. */
gnssweight.screen = (() => {
  let shown = null;

  const isComponent = (node) => Boolean(node?.namespace);
  const same = (a, b) => a === b || JSON.stringify(a ?? null) === JSON.stringify(b ?? null);

  /* Applies a patch of gnssweight/server/patches.py. What did not change stays the same object. */
  function patched(old, patch) {
    if (!patch) return old;
    if ("to" in patch) return patch.to;
    const copy = Array.isArray(old) ? [...old] : { ...old };
    for (const [key, part] of Object.entries(patch.in)) copy[key] = patched(old[key], part);
    return copy;
  }

  /* Names every component by its place, so that it can be updated alone. */
  function named(node, place) {
    if (Array.isArray(node)) return node.flat(Infinity).map((child, index) => named(child, `${place}-${index}`));
    if (!isComponent(node)) return node;
    const props = { ...node.props, id: place };
    if (node.namespace === "dash_html_components") props.disable_n_clicks = true;
    if (props.children != null) props.children = named(props.children, `${place}_`);
    return { ...node, props };
  }

  /* The updates that turn one node into the other; null if its parent must replace it. */
  function updates(old, node) {
    if (Array.isArray(old) && Array.isArray(node)) {
      const parts = old.length === node.length ? node.map((child, i) => updates(old[i], child)) : [null];
      return parts.includes(null) ? null : parts.flat();
    }
    if (!isComponent(old) || !isComponent(node)) return same(old, node) ? [] : null;
    if (old.type !== node.type || old.props.id !== node.props.id) return null;
    const inner = updates(old.props.children, node.props.children);
    const changed = Object.keys({ ...old.props, ...node.props }).filter((key) =>
      key === "children" ? !inner : !same(old.props[key], node.props[key]),
    );
    const props = Object.fromEntries(changed.map((key) => [key, node.props[key]]));
    return [...(changed.length ? [{ id: node.props.id, props }] : []), ...(inner || [])];
  }

  function show(content) {
    const node = named(content, content.props["data-shown"]);
    const focused = document.activeElement?.id;
    if (shown && shown.props["data-files"] !== node.props["data-files"]) gnssweight.session.zoomTo(null);
    const changes = updates(shown, node) || [{ id: "screen", props: { children: node } }];
    const suited = node.props["data-suited"] ?? "";
    if (suited !== gnssweight.session.state.suited.join(" ")) gnssweight.session.set({ suited: suited.split(" ") });
    shown = node;
    ReactDOM.flushSync(() => changes.forEach(({ id, props }) => dash_clientside.set_props(id, props)));
    if (focused && document.activeElement === document.body) document.getElementById(focused)?.focus();
  }

  return { show, patched, named, updates };
})();
