// Draws the floors once, then the smoke, tracks and markers anew as the slider moves.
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
    if (data.yRunsUp) svg.style.scale = "1 -1";
    const fills = floor.regions.map((region) => add(svg, "path", { class: "smoke", d: region.blocks.map(([x, y, w, h]) => `M${x} ${y}h${w}v${h}h${-w}z`).join("") }));
    fills.forEach((fill, place) => (add(fill, "title", {}).textContent = floor.regions[place].label));
    add(svg, "path", { class: "walls", d: floor.regions.flatMap((region) => region.walls).map(([a, b]) => `M${a}L${b}`).join("") });
    return { ...floor, fills, markers: add(svg, "g", { "pointer-events": "none" }), unit: Math.max(...floor.size) / 70 };
  });
  data.runs.forEach((run) => choice.add(new Option(run.policy)));

  const TRACK_S = 45;
  const mark = ({ markers, unit }, isRobot, [x, y], sees) =>
    isRobot
      ? add(markers, "rect", { class: sees === false ? "robot blind" : "robot", x: x - 0.8 * unit, y: y - 0.8 * unit, width: 1.6 * unit, height: 1.6 * unit })
      : add(markers, "circle", { class: "shooter", cx: x, cy: y, r: unit });

  const drawInSpace = (floor, run, now) => {
    for (const [time, number, cx, cy, until] of run.puffs) {
      if (number === floor.number && time <= now && now < until) add(floor.markers, "circle", { class: "puff", cx, cy, r: run.puffSize });
    }
    run.tracks.forEach((track, mover) => {
      const recent = track.filter(([time]) => time <= now && time > now - TRACK_S);
      const step = ([, number, x, y], index) => (number === floor.number ? `${recent[index - 1]?.[1] === number ? "L" : "M"}${x} ${y}` : "");
      add(floor.markers, "path", { class: mover ? "track of-robot" : "track", d: recent.map(step).join("") });
      const [, number, x, y, sees] = recent.at(-1) ?? [];
      if (number === floor.number) mark(floor, mover > 0, [x, y], sees);
    });
  };

  const drawByRegions = (floor, frame) => {
    const smoke = frame.smoke.split(" ");
    floor.regions.forEach((region, place) => (floor.fills[place].style.fillOpacity = (0.8 * smoke[region.index]) / 100));
    const middle = (id) => floor.regions.find((region) => region.id === id)?.middle;
    frame.robots.map(middle).forEach((at, robot) => {
      if (at) mark(floor, true, [at[0] + floor.unit * (robot % 2 ? 1.7 : -1.7), at[1] + floor.unit * 1.8 * (robot >> 1)]);
    });
    if (middle(frame.shooter)) mark(floor, false, middle(frame.shooter));
  };

  const show = () => {
    const run = data.runs[choice.selectedIndex];
    slider.max = run.frames.at(-1).time;
    const frame = run.frames.findLast((other) => other.time <= Number(slider.value)) ?? run.frames[0];
    for (const floor of floors) {
      floor.markers.replaceChildren();
      if (run.tracks.length) drawInSpace(floor, run, frame.time);
      else drawByRegions(floor, frame);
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
  // It opens halfway, so that there is something to see, on paper too.
  slider.max = data.runs[0].frames.at(-1).time;
  slider.value = slider.max / 2;
  show();
})();
