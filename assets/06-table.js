/* A table that sorts by any column, and whose rows can be chosen with the pointer or the keyboard.
   It is one tab stop: the arrow keys move among its heads and rows. */
(() => {
  const h = React.createElement;
  const { session, Swatch } = gnssweight;

  function sorted(rows, order) {
    if (!order) return rows;
    return [...rows].sort((one, other) => {
      const [a, b] = [one.values[order.column], other.values[order.column]];
      if (a == null || b == null) return Number(a == null) - Number(b == null);
      return order.sign * (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
    });
  }

  function onKeyDown(event) {
    const heads = [...event.currentTarget.querySelectorAll("th button")];
    const stops = [heads[0], ...event.currentTarget.querySelectorAll("tr[tabindex]")];
    const [column, line] = [heads.indexOf(event.target), Math.max(stops.indexOf(event.target), 0)];
    const next = {
      ArrowLeft: column > 0 && heads[column - 1],
      ArrowRight: column >= 0 && heads[column + 1],
      ArrowUp: stops[line - 1],
      ArrowDown: stops[line + 1],
      Home: stops[1],
      End: line > 0 && stops.at(-1),
    }[event.key];
    if (!next) return;
    event.preventDefault();
    next.focus();
  }

  function Table({ name, heads, rows, action, selected, height }) {
    const [order, setOrder] = React.useState(null);
    const css = heads.map((_, column) => (rows.some((row) => typeof row.values[column] === "string") ? "" : "numeric"));
    const shown = sorted(rows, order);
    const entry = action && (shown.find((row) => row.id === selected) ?? shown[0]);

    const head = ({ label, unit, help }, column) => {
      const sign = order?.column === column ? order.sign : 0;
      const onClick = () => setOrder(sign < 0 ? null : { column, sign: sign ? -1 : 1 });
      const button = { onClick, tabIndex: entry || column ? -1 : 0, "data-help": help || undefined };
      return h(
        "th",
        { key: column, scope: "col", className: css[column], "aria-sort": { 1: "ascending", "-1": "descending" }[sign] },
        h("button", { ...button, "aria-label": label ? undefined : "Sort" }, label, unit && h("small", null, unit)),
      );
    };

    const line = (row) => {
      const choose = () => session.send({ kind: "action", name: action, value: row.id });
      const choosable = action && {
        tabIndex: row === entry ? 0 : -1,
        "aria-selected": row.id === selected,
        onClick: choose,
        onKeyDown: (event) => {
          if (event.key !== "Enter" && event.key !== " ") return;
          event.preventDefault();
          choose();
        },
      };
      const cell = (text, column) =>
        h("td", { key: column, className: css[column] }, !column && row.look && h(Swatch, row.look), text);
      return h("tr", { key: row.id, className: row.css, ...choosable }, row.cells.map(cell));
    };

    return h(
      "div",
      { className: "table", "data-table": name, style: { maxHeight: height || undefined }, onKeyDown },
      h(
        "table",
        { role: action ? "grid" : undefined, "aria-label": name.replaceAll("-", " ") },
        h("thead", null, h("tr", null, heads.map(head))),
        h("tbody", null, shown.map(line)),
      ),
    );
  }

  /* The schemes with their scores, each a button that sends its id to the action. */
  function Ranks({ rows, action }) {
    const entry = ({ id, name, look, remark, score, beside, share, css }) =>
      h(
        "button",
        {
          key: id,
          className: `button rank ${css}`,
          title: `Bring ${name} to the front`,
          "aria-pressed": css.includes("current"),
          onClick: () => session.send({ kind: "action", name: action, value: id }),
        },
        h(Swatch, look),
        h("span", null, name, remark && h("small", null, remark)),
        h("b", null, score),
        h("small", null, beside),
        h("i", { style: { width: `${100 * share}%` } }),
      );
    return h("div", { className: "ranks" }, rows.map(entry));
  }

  Object.assign(gnssweight, { Table, Ranks });
})();
