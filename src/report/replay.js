// Draws the floors once, then moves the markers and shades the smoke as the slider moves.
(() => {
  const data = JSON.parse(document.getElementById("replay-data").textContent);
  const [slider, choice, status, play, stage] = ["time", "policy", "status", "play", "floors"].map((id) => document.getElementById(`replay-${id}`));
  const add = (parent, name, attributes) => {
    const element = parent.appendChild(document.createElementNS(name === "div" ? stage.namespaceURI : stage.querySelector("svg").namespaceURI, name));
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    return element;
  };
  const floors = data.floors.map((floor) => {
    const box = add(stage, "div", {});
    box.textContent = `Floor ${floor.number}`;
    const svg = add(box, "svg", { viewBox: `-1 -1 ${floor.size[0] + 2} ${floor.size[1] + 2}`, role: "img", "aria-label": `Floor ${floor.number}` });
    const fills = floor.regions.map((region) => add(svg, "path", { class: "smoke", d: region.blocks.map(([x, y, w, h]) => `M${x} ${y}h${w}v${h}h${-w}z`).join("") }));
    add(svg, "path", { class: "walls", d: floor.regions.flatMap((region) => region.walls).map(([a, b]) => `M${a}L${b}`).join("") });
    return { ...floor, fills, markers: add(svg, "g", {}), unit: Math.max(...floor.size) / 55 };
  });
  data.runs.forEach((run) => choice.add(new Option(run.policy)));

  const show = () => {
    const frames = data.runs[choice.selectedIndex].frames;
    slider.max = frames.at(-1).time;
    const frame = frames.findLast((other) => other.time <= Number(slider.value)) ?? frames[0];
    const smoke = frame.smoke.split(" ");
    for (const { regions, fills, markers, unit } of floors) {
      regions.forEach((region, place) => fills[place].setAttribute("fill-opacity", (0.8 * smoke[region.index]) / 100));
      const middle = (id) => regions.find((region) => region.id === id)?.middle;
      markers.replaceChildren();
      frame.robots.map(middle).forEach((at, robot) => {
        if (at) add(markers, "rect", { class: "robot", x: at[0] + unit * (robot % 2 ? 0.9 : -2.5), y: at[1] - unit * (0.8 - 1.8 * (robot >> 1)), width: 1.6 * unit, height: 1.6 * unit });
      });
      const at = middle(frame.shooter);
      if (at) add(markers, "circle", { class: "shooter", cx: at[0], cy: at[1], r: unit });
    }
    status.textContent = `${frame.time.toFixed(0)} s, victims in finished visits: ${frame.victims.toFixed(0)}`;
  };

  let timer;
  const stop = () => {
    timer = clearInterval(timer);
    play.textContent = "Play";
  };
  play.onclick = () => {
    if (timer) return stop();
    if (Number(slider.value) >= Number(slider.max)) slider.value = 0;
    play.textContent = "Pause";
    timer = setInterval(() => {
      slider.value = Number(slider.value) + 1;
      show();
      if (Number(slider.value) >= Number(slider.max)) stop();
    }, 80);
  };
  slider.oninput = choice.onchange = show;
  show();
})();
