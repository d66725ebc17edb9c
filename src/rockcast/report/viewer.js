// Steps through the sections that report/viewer.py packed. Names are only ever set as text.
(() => {
  const data = JSON.parse(document.getElementById("sections").textContent);
  const [property, input, kind, overlay, position, place, panels, section] =
    ["property", "input", "kind", "overlay", "position", "place", "panels", "section"]
      .map((id) => document.getElementById(id));
  const WIDTH = 560, HEIGHT = 400, BOX = { left: 62, top: 28, right: 478, bottom: 356 };
  const NULL = 255, STRIP = 8, SWING = 30; // the level of no data; pixels across a log and a curve
  const unpack = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const views = () => data.views.filter((view) => view.kind === kind.value);

  function ticks(first, last) {
    const low = Math.min(first, last), high = Math.max(first, last);
    const power = 10 ** Math.floor(Math.log10((high - low) / 6));
    const step = power * [1, 2, 5, 10].find((times) => (high - low) / (times * power) <= 7);
    const found = [];
    for (let i = Math.ceil(low / step); i * step <= high; i++) found.push(+(i * step).toPrecision(10));
    return found;
  }

  function picture(bytes, width, height, colours) {
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    const image = new ImageData(width, height);
    bytes.forEach((level, i) => image.data.set([...(colours[level] ?? [225, 225, 225]), 255], 4 * i));
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  // A line with a halo, broken wherever a point is null.
  function line(pen, points, width = 1, dashes = []) {
    pen.beginPath();
    points.forEach((point, i) => point && pen[points[i - 1] ? "lineTo" : "moveTo"](...point));
    pen.setLineDash([]);
    Object.assign(pen, { strokeStyle: "#ffffffb0", lineWidth: width + 1.6 }).stroke();
    pen.setLineDash(dashes);
    Object.assign(pen, { strokeStyle: "black", lineWidth: width }).stroke();
    pen.setLineDash([]);
  }

  // Writes names inside the box, each moved up or down until it is clear of the earlier ones.
  function labeller(pen) {
    const taken = [];
    return (text, x, y, centred) => {
      const width = pen.measureText(text).width;
      const left = Math.max(BOX.left + 2, Math.min(centred ? x - width / 2 : x, BOX.right - width - 2));
      let top = Math.max(y, BOX.top + 9);
      const step = top > BOX.top + 60 ? -7 : 7;
      while (taken.some(([a, b, c]) => a < left + width && left < b && Math.abs(top - c) < 13)) top += step;
      taken.push([left, left + width, top]);
      Object.assign(pen, { strokeStyle: "white", lineWidth: 3, fillStyle: "black" }).strokeText(text, left, top);
      pen.fillText(text, left, top);
    };
  }

  function drawWell(pen, view, panel, { well, x: across }, x, y) {
    const { logs, curve, tops } = data.wells[well], colours = data.colours[panel.colours];
    const step = (BOX.bottom - BOX.top) / view.y.size;
    const path = across.map((value, i) => (value === null ? null : [x(value), BOX.top + (i + 0.5) * step]));
    line(pen, path);
    const levels = unpack(logs[panel.cube] ?? "");
    const logged = [...levels.keys()].filter((i) => path[i] && levels[i] !== NULL);
    for (const edge of [1, 0]) {
      for (const i of logged) {
        pen.fillStyle = edge ? "black" : `rgb(${colours[levels[i]]})`;
        pen.fillRect(path[i][0] - STRIP / 2 - edge, path[i][1] - step / 2, STRIP + 2 * edge, step + 0.5);
      }
    }
    if (!panel.log && data.inputs.includes(panel)) {
      const swing = (level, i) => path[i] && level !== NULL && [path[i][0] + SWING * (level / NULL - 0.5), path[i][1]];
      line(pen, Array.from(unpack(curve), swing), 1.3);
    }
    for (const top of tops) {
      const at = path[Math.floor((y(top) - BOX.top) / step)];
      if (at) line(pen, [[at[0] - STRIP, y(top)], [at[0] + STRIP, y(top)]], 1.5);
    }
    return path.find(Boolean);
  }

  function drawOverlay(pen, view, panel, x, y) {
    const names = [];
    for (const { name, z, dashed } of view.surfaces ?? []) {
      const step = (BOX.right - BOX.left) / z.length;
      const points = z.map((value, i) => (value === null ? null : [BOX.left + (i + 0.5) * step, y(value)]));
      line(pen, z.length > 1 ? points : [BOX.left, BOX.right].map((at) => points[0] && [at, points[0][1]]), 1, dashed ? [5, 4] : []);
      const start = points.find((point) => point && point[1] > BOX.top && point[1] < BOX.bottom);
      if (start) names.push([name, start[0], start[1] - 9]);
    }
    for (const shown of view.wells) {
      const { name, logs } = data.wells[shown.well];
      if (shown.x) {
        const [left, top] = drawWell(pen, view, panel, shown, x, y);
        names.unshift([name + shown.remark, left, top - 10, true]);
        continue;
      }
      const colour = data.colours[panel.colours][unpack(logs[panel.cube] ?? "")[view.level]];
      pen.beginPath();
      pen.arc(x(shown.at[0]), y(shown.at[1]), colour ? 6 : 3, 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: colour ? `rgb(${colour})` : "black", strokeStyle: "white", lineWidth: 4 }).stroke();
      Object.assign(pen, { strokeStyle: "black", lineWidth: 2 }).stroke();
      pen.fill();
      names.push([name, x(shown.at[0]) + 9, y(shown.at[1]) - 9]);
    }
    const write = labeller(pen);
    names.forEach((name) => write(...name));
  }

  function draw(view, panel) {
    const canvas = Object.assign(document.createElement("canvas"), { width: 2 * WIDTH, height: 2 * HEIGHT });
    canvas.setAttribute("role", "img");
    canvas.setAttribute("aria-label", `${panel.title}, ${view.name || view.kind}`);
    const pen = canvas.getContext("2d"), colours = data.colours[panel.colours];
    const wide = BOX.right - BOX.left, tall = BOX.bottom - BOX.top;
    const share = (value, [first, last]) => (value - first) / (last - first);
    const x = (value) => BOX.left + wide * share(value, view.x.ends);
    const y = (value) => BOX.top + tall * share(value, view.y.ends);
    const write = (text, left, top, align) => { pen.textAlign = align; pen.fillText(text, left, top); };
    pen.scale(2, 2);
    Object.assign(pen, { font: "13px sans-serif", textBaseline: "middle", imageSmoothingEnabled: false });

    const bytes = unpack(view.cubes[panel.cube]);
    pen.drawImage(picture(bytes, view.x.size, view.y.size, colours), BOX.left, BOX.top, wide, tall);
    pen.strokeRect(BOX.left, BOX.top, wide, tall);
    const ramp = colours.map((_, i) => colours.length - 1 - i);
    pen.drawImage(picture(ramp, 1, ramp.length, colours), BOX.right + 12, BOX.top, 14, tall);
    for (const tick of ticks(...panel.range)) {
      write(tick, BOX.right + 31, BOX.bottom - tall * share(tick, panel.range), "left");
    }
    for (const tick of view.x.title ? ticks(...view.x.ends).filter(Number.isInteger) : []) {
      pen.fillRect(x(tick) - 0.5, BOX.bottom, 1, 4);
      write(tick, x(tick), BOX.bottom + 14, "center");
    }
    for (const tick of ticks(...view.y.ends)) {
      pen.fillRect(BOX.left - 4, y(tick) - 0.5, 4, 1);
      write(tick, BOX.left - 7, y(tick), "right");
    }
    write(panel.title, BOX.left + wide / 2, 13, "center");
    write(view.x.title, BOX.left + wide / 2, HEIGHT - 11, "center");
    pen.save();
    pen.rotate(-Math.PI / 2);
    write(view.y.title, -BOX.top - tall / 2, 10, "center");
    pen.restore();

    pen.beginPath();
    pen.rect(BOX.left, BOX.top, wide, tall);
    pen.clip();
    Object.assign(pen, { font: "12px sans-serif", lineJoin: "round", textAlign: "left" });
    if (overlay.checked) drawOverlay(pen, view, panel, x, y);
    return canvas;
  }

  function show() {
    const view = views()[position.value], [estimate, ...spread] = data.properties[property.value].panels;
    place.textContent = view.name;
    section?.setAttribute("points", view.map ?? "");
    const shown = [estimate, data.inputs[input.value], ...spread].filter(Boolean);
    panels.replaceChildren(...shown.map((panel) => draw(view, panel)));
  }

  function turn() {
    const drilled = views().findIndex((view) => view.wells.some((well) => well.remark === ""));
    position.max = views().length - 1;
    position.hidden = views().length < 2;
    position.value = drilled < 0 ? Math.floor(position.max / 2) : drilled;
    show();
  }

  data.properties.forEach(({ name }, i) => property.add(new Option(name, i)));
  data.inputs.forEach(({ name }, i) => input.add(new Option(name, i)));
  new Set(data.views.map((view) => view.kind)).forEach((name) => kind.add(new Option(name)));
  property.onchange = input.onchange = overlay.onchange = position.oninput = show;
  kind.onchange = turn;
  turn();
})();
