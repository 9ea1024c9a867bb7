/* A table that sorts by any column, and whose rows can be chosen with the pointer or the keyboard. */
(() => {
  const h = React.createElement;
  const { session, Swatch } = gnssweight;

  function sorted(rows, order) {
    if (!order) return rows;
    return [...rows].sort((one, other) => {
      const [a, b] = [one.values[order.column], other.values[order.column]];
      if (a == null || b == null) return (a == null) - (b == null);
      return order.sign * (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
    });
  }

  function Table({ name, heads, rows, action, selected, height }) {
    const [order, setOrder] = React.useState(null);
    const css = heads.map((_, column) => (rows.some((row) => typeof row.values[column] === "string") ? "" : "numeric"));

    const head = ({ label, unit, help }, column) => {
      const sign = order?.column === column ? order.sign : 0;
      const onClick = () => setOrder(sign < 0 ? null : { column, sign: sign ? -1 : 1 });
      return h(
        "th",
        { key: column, scope: "col", className: css[column], "aria-sort": { 1: "ascending", "-1": "descending" }[sign] },
        h("button", { onClick, "data-help": help || undefined }, label, unit && h("small", null, unit)),
      );
    };

    const line = (row) => {
      const choose = () => session.send({ kind: "action", name: action, value: row.id });
      const choosable = action && {
        tabIndex: 0,
        "aria-selected": row.id === selected,
        onClick: choose,
        onKeyDown: (event) => {
          const neighbour = { ArrowDown: "nextSibling", ArrowUp: "previousSibling" }[event.key];
          if (neighbour) event.currentTarget[neighbour]?.focus();
          else if (event.key === "Enter" || event.key === " ") choose();
          else return;
          event.preventDefault();
        },
      };
      const cell = (text, column) =>
        h("td", { key: column, className: css[column] }, !column && row.look && h(Swatch, row.look), text);
      return h("tr", { key: row.id, className: row.css, ...choosable }, row.cells.map(cell));
    };

    return h(
      "div",
      { className: "table", "data-table": name, style: { maxHeight: height || undefined } },
      h("table", null, h("thead", null, h("tr", null, heads.map(head))), h("tbody", null, sorted(rows, order).map(line))),
    );
  }

  gnssweight.Table = Table;
})();
