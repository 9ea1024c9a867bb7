/* The controls of layouts/controls.py, on the browser's own inputs. */
(() => {
  const h = React.createElement;
  const { session, Hint, Swatch } = gnssweight;
  const valueOf = (change) => change.target.value;

  /* What the user chose is shown until the server has answered; from then on, the server's value. */
  function useValue({ target, name, action, about, value }) {
    const settled = session.use("settled");
    const [draft, setDraft] = React.useState(null);
    const choose = (chosen) => {
      setDraft({ chosen, settled });
      session.send({ kind: target, name: action ?? name, about, value: chosen }, true);
    };
    return [draft?.settled === settled ? draft.chosen : value, choose];
  }

  function field({ id, name, label, symbol, help }, beside, ...below) {
    const title = h("label", { htmlFor: `${id}-input` }, label, symbol && h("var", null, symbol));
    const head = label && h("div", { className: "field-head" }, title, help && h(Hint, { text: help }), beside);
    return h("div", { className: "field", "data-control": name }, head, ...below);
  }

  /* Text is sent when it is complete: on Enter, or on leaving the field. */
  function Typed({ text, commit, lines = undefined, ...rest }) {
    const [typed, setTyped] = React.useState(null);
    const finish = () => {
      if (typed !== null && typed !== text) commit(typed.trim());
      setTyped(null);
    };
    return h(lines ? "textarea" : "input", {
      ...rest,
      rows: lines,
      value: typed ?? text,
      spellCheck: false,
      autoComplete: "off",
      onChange: (change) => setTyped(valueOf(change)),
      onBlur: finish,
      onKeyDown: ({ key, ctrlKey }) => {
        if (key === "Enter" && (!lines || ctrlKey)) finish();
        if (key === "Escape") setTyped(null);
      },
    });
  }

  function numberText(value, digits) {
    if (typeof value !== "number") return value ?? "";
    const rounded = Number(value.toPrecision(digits));
    return rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
  }

  function nearest(stops, value) {
    const above = stops.findIndex((stop) => stop >= value);
    if (above <= 0) return above < 0 ? stops.length - 1 : 0;
    return stops[above] - value <= value - stops[above - 1] ? above : above - 1;
  }

  function Slider(props) {
    const { id, label, stops, unit, automatic, chosen, remark } = props;
    const [value, choose] = useValue(props);
    const isAutomatic = value == null;
    const shown = isAutomatic ? chosen : value;
    const [min, max, step] = stops ? [0, stops.length - 1, 1] : [props.min, props.max, props.step];
    const position = typeof shown !== "number" ? min : stops ? nearest(stops, shown) : shown;
    const text = numberText(shown, isAutomatic ? 3 : 8);
    const commit = (typed) => {
      const number = Number(typed.replace(",", ".").replace("−", "-"));
      choose(typed === "" ? (automatic ? null : props.value) : Number.isFinite(number) ? number : typed);
    };
    const slider = h("input", {
      id: `${id}-input`,
      type: "range",
      min,
      max,
      step,
      value: position,
      className: isAutomatic ? "automatic" : "",
      "aria-valuetext": `${text || automatic} ${unit || ""}`,
      style: { "--filled": `${(100 * (position - min)) / (max - min)}%` },
      onChange: (change) => choose(stops ? stops[valueOf(change)] : Number(valueOf(change))),
    });
    const number = h(Typed, { text, commit, placeholder: "auto", "aria-label": `${label}, as a number` });
    const back = h(
      "button",
      { className: "auto", "aria-pressed": isAutomatic, "data-help": `Automatic: ${automatic}`, onClick: () => choose(null) },
      "auto",
    );
    return field(
      props,
      automatic && back,
      h("div", { className: "slider" }, slider, h("span", { className: "number" }, number, unit && h("i", null, unit))),
      (remark || (isAutomatic && automatic)) && h("small", null, remark || automatic),
    );
  }

  function Select(props) {
    const [value, choose] = useValue(props);
    const { options } = props;
    return field(
      props,
      null,
      h(
        "select",
        {
          id: `${props.id}-input`,
          value: String(value),
          "aria-label": props.label || props.title || props.name,
          onChange: (change) => choose(options.find((option) => String(option.value) === valueOf(change)).value),
        },
        options.map((option) => h("option", { key: String(option.value), value: String(option.value) }, option.label)),
      ),
    );
  }

  function boxes(props, css, type, isChecked, onChange, ...more) {
    const one = (option) =>
      h(
        "label",
        { key: String(option.value), "data-help": option.help },
        h("input", {
          type,
          name: props.id,
          value: String(option.value),
          checked: isChecked(option.value),
          disabled: option.disabled,
          onChange: () => onChange(option.value),
        }),
        option.look && h(Swatch, option.look),
        h("span", null, option.label),
      );
    const group = { className: css, role: "group", "aria-label": props.label || props.title || props.name };
    return field(props, null, h("div", group, props.options.map(one), ...more));
  }

  function Segments(props) {
    const [value, choose] = useValue(props);
    return boxes(props, "segments", "radio", (option) => option === value, choose);
  }

  function Chips(props) {
    const [values, choose] = useValue(props);
    const has = (option) => values.includes(option);
    const toggle = (option) => choose(has(option) ? values.filter((other) => other !== option) : [...values, option]);
    const [unfolded, setUnfolded] = React.useState(false);
    const options = props.options.filter((option) => unfolded || !option.folded);
    const more = options.length < props.options.length && h("button", { onClick: () => setUnfolded(true) }, "More");
    return boxes({ ...props, options }, "chips", "checkbox", has, toggle, more);
  }

  function Tick(props) {
    const { name, label, help, look, remark, disabled } = props;
    const [value, choose] = useValue(props);
    return h(
      "label",
      { className: "tick", "data-help": help },
      h("input", { type: "checkbox", value: name, checked: value, disabled, onChange: () => choose(!value) }),
      look && h(Swatch, look),
      label,
      remark && h("small", null, remark),
    );
  }

  function Switch(props) {
    const [value, choose] = useValue(props);
    const input = { id: `${props.id}-input`, type: "checkbox", role: "switch", checked: Boolean(value) };
    return field(props, h("input", { ...input, onChange: () => choose(!value) }));
  }

  function Text(props) {
    const { id, lines, placeholder, blank = "" } = props;
    const [value, choose] = useValue(props);
    const commit = (typed) => choose(typed || blank);
    return field(props, null, h(Typed, { id: `${id}-input`, text: value ?? "", commit, lines, placeholder }));
  }

  Object.assign(gnssweight, { Slider, Select, Segments, Chips, Tick, Switch, Text });
})();
