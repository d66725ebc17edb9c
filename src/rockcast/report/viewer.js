// Steps through the sections that report/sections.py packed. Names are only ever set as text.
(() => {
  const data = JSON.parse(document.getElementById("sections").textContent);
  const [property, kind, position, place, panels] = ["property", "kind", "position", "place", "panels"]
    .map((id) => document.getElementById(id));
  const WIDTH = 560, HEIGHT = 400, BOX = { left: 62, top: 28, right: 478, bottom: 356 };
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

  function draw(view, panel) {
    const canvas = Object.assign(document.createElement("canvas"), { width: 2 * WIDTH, height: 2 * HEIGHT });
    canvas.setAttribute("role", "img");
    canvas.setAttribute("aria-label", `${panel.title}, ${view.name}`);
    const pen = canvas.getContext("2d"), colours = data.colours[panel.colours];
    const wide = BOX.right - BOX.left, tall = BOX.bottom - BOX.top;
    const share = (value, [first, last]) => (value - first) / (last - first);
    const x = (value) => BOX.left + wide * share(value, view.x.ends);
    const y = (value) => BOX.top + tall * share(value, view.y.ends);
    const write = (text, left, top, align) => { pen.textAlign = align; pen.fillText(text, left, top); };
    pen.scale(2, 2);
    Object.assign(pen, { font: "13px sans-serif", textBaseline: "middle", imageSmoothingEnabled: false });

    const bytes = Uint8Array.from(atob(view.cubes[panel.cube]), (letter) => letter.charCodeAt(0));
    pen.drawImage(picture(bytes, view.x.size, view.y.size, colours), BOX.left, BOX.top, wide, tall);
    pen.strokeRect(BOX.left, BOX.top, wide, tall);
    const ramp = colours.map((_, i) => colours.length - 1 - i);
    pen.drawImage(picture(ramp, 1, ramp.length, colours), BOX.right + 12, BOX.top, 14, tall);
    for (const tick of ticks(...panel.range)) {
      write(tick, BOX.right + 31, BOX.bottom - tall * share(tick, panel.range), "left");
    }
    for (const tick of ticks(...view.x.ends)) {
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
    Object.assign(pen, { lineCap: "round", lineJoin: "round", textAlign: "left" });
    Object.entries(view.wells).forEach(([name, [across, down]], number) => {
      const point = across.length === 1;
      pen.beginPath();
      pen.moveTo(x(across[0]), y(down[0]) - 0.1);
      across.forEach((value, i) => pen.lineTo(x(value), y(down[i])));
      for (const [strokeStyle, lineWidth] of [["white", point ? 10 : 3], ["black", point ? 6 : 1]]) {
        Object.assign(pen, { strokeStyle, lineWidth }).stroke();
      }
      const label = [name, x(across[0]) + 7, point ? y(down[0]) - 9 : BOX.top + 12 + 15 * (number % 3)];
      Object.assign(pen, { strokeStyle: "white", lineWidth: 3 }).strokeText(...label);
      pen.fillText(...label);
    });
    return canvas;
  }

  function show() {
    const view = views()[position.value];
    place.textContent = view.name;
    panels.replaceChildren(...data.properties[property.value].panels.map((panel) => draw(view, panel)));
  }

  function turn() {
    const drilled = views().findIndex((view) => Object.keys(view.wells).length && view.y.ends[0] < view.y.ends[1]);
    position.max = views().length - 1;
    position.value = drilled < 0 ? Math.floor(position.max / 2) : drilled;
    show();
  }

  data.properties.forEach(({ name }, i) => property.add(new Option(name, i)));
  new Set(data.views.map((view) => view.kind)).forEach((name) => kind.add(new Option(name)));
  property.onchange = position.oninput = show;
  kind.onchange = turn;
  turn();
})();
