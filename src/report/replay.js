// Plays one simulated episode over the floor plan. replay.rs prepares its data.
//
// The floors are drawn once. The smoke, tracks and markers are drawn anew whenever the time or the
// policy changes. Positions are in cells of the plan's grid.
(() => {
  // A track shows this many of the latest seconds.
  const TRACK_S = 45;
  // While playing, one simulated second passes in this many milliseconds.
  const MS_PER_SECOND = 80;
  // A floor's longer side is this many times the radius of the participant's marker.
  const MARKERS_PER_FLOOR = 70;
  // The opacity of a region that is full of smoke.
  const FULL_SMOKE_OPACITY = 0.8;

  const data = JSON.parse(document.getElementById("replay-data").textContent);
  const timeSlider = document.getElementById("replay-time");
  const policyMenu = document.getElementById("replay-policy");
  const statusLine = document.getElementById("replay-status");
  const playButton = document.getElementById("replay-play");
  const floorsBox = document.getElementById("replay-floors");

  // The page holds an empty drawing, so that this script needs no web address for the namespace.
  const svgNamespace = floorsBox.querySelector("svg").namespaceURI;

  // Appends an SVG element with these attributes, and returns it.
  function addShape(parent, name, attributes) {
    const element = document.createElementNS(svgNamespace, name);
    for (const [key, value] of Object.entries(attributes)) {
      element.setAttribute(key, value);
    }
    return parent.appendChild(element);
  }

  // Adds a region's area, which smoke darkens and which shows its name when pointed at.
  function addRegion(svg, region) {
    const rectangles = region.blocks.map(
      ([x, y, width, height]) => `M${x} ${y}h${width}v${height}h${-width}z`,
    );
    const fill = addShape(svg, "path", { class: "smoke", d: rectangles.join("") });

    addShape(fill, "title", {}).textContent = region.label;
    return fill;
  }

  // Draws a floor's regions and walls. Returns the floor with the elements that later change.
  function addFloor(floor) {
    const title = `Floor ${floor.number}`;
    const box = floorsBox.appendChild(document.createElement("div"));
    box.textContent = title;

    const [width, height] = floor.size;
    const svg = addShape(box, "svg", {
      viewBox: `-1 -1 ${width + 2} ${height + 2}`,
      role: "img",
      "aria-label": title,
    });
    if (data.yRunsUp) {
      svg.style.scale = "1 -1";
    }

    const fills = floor.regions.map((region) => addRegion(svg, region));
    const walls = floor.regions.flatMap((region) => region.walls);
    const wallPath = walls.map(([from, to]) => `M${from}L${to}`).join("");
    addShape(svg, "path", { class: "walls", d: wallPath });

    const movingLayer = addShape(svg, "g", { "pointer-events": "none" });
    const markerSize = Math.max(width, height) / MARKERS_PER_FLOOR;
    return { ...floor, fills, movingLayer, markerSize };
  }

  function drawParticipant(floor, x, y) {
    addShape(floor.movingLayer, "circle", { class: "shooter", cx: x, cy: y, r: floor.markerSize });
  }

  // Draws a square, which is hollow if the robot is known not to see the participant.
  function drawRobot(floor, x, y, sees) {
    const side = 1.6 * floor.markerSize;
    addShape(floor.movingLayer, "rect", {
      class: sees === false ? "robot blind" : "robot",
      x: x - side / 2,
      y: y - side / 2,
      width: side,
      height: side,
    });
  }

  function drawPuffs(floor, run, now) {
    for (const [since, floorNumber, x, y, until] of run.puffs) {
      if (floorNumber === floor.number && since <= now && now < until) {
        addShape(floor.movingLayer, "circle", { class: "puff", cx: x, cy: y, r: run.puffSize });
      }
    }
  }

  // The SVG path of a track's points on one floor. It breaks wherever the track leaves the floor.
  function trackPath(floor, points) {
    let path = "";
    let wasOnFloor = false;
    for (const [, floorNumber, x, y] of points) {
      const isOnFloor = floorNumber === floor.number;
      if (isOnFloor) {
        path += `${wasOnFloor ? "L" : "M"}${x} ${y}`;
      }
      wasOnFloor = isOnFloor;
    }
    return path;
  }

  // Draws the latest stretch of each track, with a marker at its end.
  function drawTracks(floor, run, now) {
    for (const [index, track] of run.tracks.entries()) {
      // The first track is the participant's.
      const isRobot = index > 0;
      const recent = track.filter(([time]) => time <= now && time > now - TRACK_S);
      addShape(floor.movingLayer, "path", {
        class: isRobot ? "track of-robot" : "track",
        d: trackPath(floor, recent),
      });

      const [, floorNumber, x, y, sees] = recent.at(-1) ?? [];
      if (floorNumber !== floor.number) {
        continue;
      }
      if (isRobot) {
        drawRobot(floor, x, y, sees);
      } else {
        drawParticipant(floor, x, y);
      }
    }
  }

  // Draws a frame of a study in which smoke spreads by hops, so that only regions are known.
  function drawByRegions(floor, frame) {
    const smokePercent = frame.smoke.split(" ");
    for (const [place, region] of floor.regions.entries()) {
      const opacity = (FULL_SMOKE_OPACITY * smokePercent[region.index]) / 100;
      floor.fills[place].style.fillOpacity = opacity;
    }

    const middleOf = (id) => floor.regions.find((region) => region.id === id)?.middle;

    // The robots stand in pairs on either side of the middle, which is kept for the participant.
    for (const [robot, regionId] of frame.robots.entries()) {
      const middle = middleOf(regionId);
      if (middle) {
        const [x, y] = middle;
        const across = floor.markerSize * (robot % 2 === 0 ? -1.7 : 1.7);
        const down = floor.markerSize * 1.8 * Math.floor(robot / 2);
        drawRobot(floor, x + across, y + down);
      }
    }

    const participant = middleOf(frame.shooter);
    if (participant) {
      drawParticipant(floor, ...participant);
    }
  }

  // Draws the chosen policy's latest frame up to the slider's time.
  function redraw() {
    const run = data.runs[policyMenu.selectedIndex];
    timeSlider.max = run.frames.at(-1).time;
    const time = Number(timeSlider.value);
    const frame = run.frames.findLast((other) => other.time <= time) ?? run.frames[0];

    for (const floor of floors) {
      floor.movingLayer.replaceChildren();
      if (run.tracks.length > 0) {
        drawPuffs(floor, run, frame.time);
        drawTracks(floor, run, frame.time);
      } else {
        drawByRegions(floor, frame);
      }
    }

    const seconds = frame.time.toFixed(0);
    const victims = frame.victims.toFixed(0);
    statusLine.textContent = `${seconds} s, victims in finished visits: ${victims}`;
  }

  // The timer that moves the slider, or null while the replay is paused.
  let timer = null;

  function isAtEnd() {
    return Number(timeSlider.value) >= Number(timeSlider.max);
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    playButton.textContent = "Play";
  }

  function advanceOneSecond() {
    timeSlider.value = Number(timeSlider.value) + 1;
    redraw();
    if (isAtEnd()) {
      pause();
    }
  }

  function play() {
    if (isAtEnd()) {
      timeSlider.value = 0;
    }
    playButton.textContent = "Pause";
    timer = setInterval(advanceOneSecond, MS_PER_SECOND);
  }

  const floors = data.floors.map(addFloor);
  for (const run of data.runs) {
    policyMenu.add(new Option(run.policy));
  }

  playButton.onclick = () => (timer === null ? play() : pause());
  timeSlider.oninput = redraw;
  policyMenu.onchange = redraw;

  // The replay opens halfway, so that there is something to see, on paper too.
  timeSlider.max = data.runs[0].frames.at(-1).time;
  timeSlider.value = timeSlider.max / 2;
  redraw();
})();
