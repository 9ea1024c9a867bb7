import js from "@eslint/js";
import globals from "globals";

// Dash and the plotly package supply the first four.
const page = ["React", "ReactDOM", "Plotly", "dash_clientside", "gnssweight"];

export default [
  js.configs.recommended,
  { rules: { eqeqeq: ["error", "always", { null: "ignore" }], "prefer-const": "error", "no-var": "error" } },
  {
    files: ["assets/*.js"],
    languageOptions: {
      sourceType: "script",
      globals: { ...globals.browser, ...Object.fromEntries(page.map((name) => [name, "readonly"])) },
    },
  },
  { files: ["**/*.mjs"], languageOptions: { globals: globals.node } },
];
