/* Draws each figure from the JSON that follows it, in the reader's theme, and light on paper. */
const darkScreen = matchMedia("screen and (prefers-color-scheme: dark)");
const darkColours = JSON.parse(document.getElementById("dark").textContent);
const config = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtons: [["toImage", "resetViews"]],
};

function draw(dark) {
  for (const plot of document.querySelectorAll(".plot[role]")) {
    const text = plot.nextElementSibling.textContent;
    const { data, layout } = JSON.parse(dark ? text.replace(/#[0-9a-f]{6}\b/g, (c) => darkColours[c] || c) : text);
    Plotly.react(plot, data, layout, config);
  }
}

draw(darkScreen.matches);
darkScreen.addEventListener("change", () => draw(darkScreen.matches));
addEventListener("beforeprint", () => draw(false));
addEventListener("afterprint", () => draw(darkScreen.matches));
