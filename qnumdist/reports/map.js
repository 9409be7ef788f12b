// The map of the network, from what map_data.py made. It uses the helpers in page.js.

const MAP_COLOURS = { price: "price (utility per pair/s)", load: "load (pairs/s)", share: "share of the gap" };
const SHARE_SHADES = [[205, 205, 205], [230, 159, 0], [213, 94, 0], [110, 20, 0]];
const MAP_BINS = 32, NAMED_SPOTS = 60, CROWDED_SPOTS = 500, FRAME_MS = 150;

function rounded(value) {
  return Number.isFinite(value) ? String(Number(value.toPrecision(4))) : "not known";
}

function percent(share) {
  return Number.isFinite(share) ? `${Number((100 * share).toFixed(1))}%` : "not known";
}

function inTwos(values) {
  return Array.from({ length: values.length / 2 }, (_, place) => values.slice(2 * place, 2 * place + 2));
}

// Plotly ends a line at NaN, so many lines can be one trace.
function joined(lines) {
  const points = lines.flatMap((line) => [...line, [NaN, NaN]]);
  return { x: points.map(([x]) => x), y: points.map(([, y]) => y), mode: "lines", hoverinfo: "skip" };
}

// Points that answer the mouse but are not drawn. Thousands of markers would make each frame slow.
function hoverable(name, spots, hovertext) {
  return { name, x: spots.map(([x]) => x), y: spots.map(([, y]) => y), mode: "none", hoveron: "points", hoverinfo: "text",
           hovertext, hoverlabel: { bgcolor: "#fff", font: { color: "#222" } } };
}

// The shapes of a drawing: its spots, a line for each join, and the points at which a link answers the mouse.
function shapesOf(drawing, arrays) {
  const spots = inTwos(unpacked(arrays[drawing.spots])), ends = inTwos(unpacked(arrays[drawing.ends]));
  if (!drawing.nodes) {
    return { spots, lines: ends.map((both) => both.map((end) => spots[end])), names: drawing.links.map((name) => `link ${name}`),
             handles: spots.map((spot, link) => ({ spot, link })) };
  }
  const bends = unpacked(arrays[drawing.bends]), between = (from, to, share) => from.map((at, axis) => at + share * (to[axis] - at));
  const lines = ends.map(([one, other], link) => {
    const [from, to] = [spots[one], spots[other]], [x, y] = between(from, to, 0.5), bend = 0.4 * bends[link];
    return [from, [x + bend * (to[1] - from[1]), y - bend * (to[0] - from[0])], to];
  });
  // A large network has short links, for which the middle is enough.
  const shares = lines.length > 300 ? [] : [0.33, 0.66];
  const handles = lines.flatMap(([from, middle, to], link) => [middle, ...shares.flatMap(
    (share) => [between(middle, from, share), between(middle, to, share)])].map((spot) => ({ spot, link })));
  const names = ends.map((both, link) => `link ${drawing.links[link]}: ${both.map((end) => drawing.nodes[end]).join(" – ")}`);
  return { spots, lines, names, handles };
}

function labelled(names) {
  return names.length > NAMED_SPOTS ? { mode: "markers" }
    : { mode: "markers+text", text: names.map(literal), textposition: "top center", cliponaxis: false };
}

function linkTraces(drawing, shapes, links, key, range) {
  const { spots, lines, names, handles } = shapes, few = spots.length <= NAMED_SPOTS, isShare = key === "share";
  const shades = isShare ? SHARE_SHADES : SHADES, values = links[key];
  const scale = colourScale(isShare ? [0, values.reduce((most, each) => each > most ? each : most, 0)] : range, isShare ? percent : rounded);
  const places = values.map((value, link) => (isShare ? links.price[link] > 0 && value >= 0 : value > 0) ? scale.shareOf(value) : NaN);
  const texts = names.map((name, link) => [
    literal(name), `price ${rounded(links.price[link])}`, `load ${rounded(links.load[link])} pairs/s`,
    ...(links.share ? [`share of the gap ${percent(links.share[link])} (its own: ${percent(links.own[link])})`] : []),
  ].join("<br>"));
  const hover = hoverable("links", handles.map(({ spot }) => spot), handles.map(({ link }) => texts[link]));
  const marker = { cmin: 0, cmax: 1, colorscale: colourStops(shades),
                   colorbar: { title: { text: MAP_COLOURS[key], side: "right" }, thickness: 14, ...scale.ticks } };
  if (!drawing.nodes) {
    const symbol = places.map((place) => Number.isNaN(place) ? "diamond-open" : "diamond");
    return [{ ...joined(lines), line: { color: "#ccc", width: 1 } },
            { ...hover, ...labelled(drawing.links), marker: { ...marker, color: places, symbol, size: few ? 20 : 8 } }];
  }
  const bar = { x: [spots[0][0]], y: [spots[0][1]], mode: "markers", hoverinfo: "skip", marker: { ...marker, color: [0], opacity: 0 } };
  // A line has one colour, so links are sorted into a trace for each of a few colours.
  const bins = Array.from({ length: MAP_BINS }, () => []), unused = [];
  places.forEach((place, link) => (bins[Math.round(place * (MAP_BINS - 1))] ?? unused).push(lines[link]));
  const width = few ? 5 : spots.length < CROWDED_SPOTS ? 3 : 1.5;
  return [{ ...joined(unused), line: { color: "#999", width: 1, dash: "dot" } },
          ...bins.map((bin, place) => ({ ...joined(bin), line: { color: shade(place / (MAP_BINS - 1), shades), width } })), bar, hover];
}

function nodeTraces(drawing, { spots }, limited, nodes) {
  const rows = new Map(drawing.nodes.map((name, row) => [name, row])), few = spots.length <= NAMED_SPOTS;
  const texts = drawing.nodes.map((name) => `node ${literal(name)}`);
  limited.forEach((name, place) => {
    if (!rows.has(name)) return;
    const share = Number.isNaN(nodes.gap[place]) ? "" : `<br>share of the gap ${percent(nodes.gap[place])}`;
    texts[rows.get(name)] += `<br>price ${rounded(nodes.price[place])}<br>load ${rounded(nodes.load[place])} pairs/s${share}`;
  });
  const marker = { color: "#fff", line: { color: "#333", width: few ? 1.2 : 0.5 }, size: few ? 9 : 4 };
  const squares = limited.filter((name) => rows.has(name)).map((name) => spots[rows.get(name)]);
  return [
    { ...hoverable("nodes", spots, texts), ...(spots.length < CROWDED_SPOTS && { ...labelled(drawing.nodes), marker }) },
    { ...hoverable("limited", squares), hoverinfo: "skip", mode: "markers", marker: { ...marker, symbol: "square", size: few ? 11 : 6 } },
  ];
}

function momentInWords({ round, meanGap, holders }) {
  const held = holders.map(([name, share]) => `${name} (${percent(share)})`).join(", ");
  return `${round === null ? "The optimum" : `Round ${round}`}: mean gap ${meanGap?.toExponential(1) ?? "not known"}.`
    + (held && ` The largest shares are those of ${held}.`);
}

// A slider through the frames, and a button that moves it on until it is pressed again or the last frame is reached.
function player(controls, count, draw) {
  const slider = element("input", { type: "range", name: "round", ariaLabel: "round", min: 0, max: count - 1, value: count - 1 });
  const button = element("button", { type: "button", name: "play" }, "Play");
  let timer = null;
  const pause = () => { clearTimeout(timer); timer = null; button.textContent = "Play"; };
  const show = (frame) => {
    slider.value = frame;
    draw();
    if (frame < count - 1) timer = setTimeout(show, FRAME_MS, frame + 1); else pause();
  };
  button.addEventListener("click", () => {
    if (timer !== null) return pause();
    button.textContent = "Pause";
    show((slider.valueAsNumber + 1) % count);
  });
  slider.addEventListener("input", () => { pause(); draw(); });
  if (count > 1) controls.append(button, slider);
  return slider;
}

function showMaps({ drawings, runs, arrays }, names) {
  const section = opened("map"), controls = section.querySelector(".controls"), chart = section.querySelector(".chart");
  const choice = menu(controls, "scenario", [...names.entries()]);
  const colour = menu(controls, "colour by", Object.entries(MAP_COLOURS).filter(([key]) => runs.some((run) => key in (run.links ?? {}))));
  const shapes = [], tables = new Map();
  const rowsOf = (places, frame, count) => Object.fromEntries(Object.entries(places).map(([key, place]) => {
    if (!tables.has(place)) tables.set(place, unpacked(arrays[place]));
    return [key, tables.get(place).slice(frame * count, (frame + 1) * count)];
  }));
  const draw = () => {
    const run = runs[choice.value], drawing = drawings[run.drawing], frame = slider.valueAsNumber;
    section.querySelector(".lacking").textContent = run.note;
    section.querySelector(".moment").textContent = drawing ? momentInWords(run.frames[frame]) : "";
    section.querySelector(".diagram").hidden = !drawing || Boolean(drawing.nodes);
    chart.hidden = !drawing;
    if (!drawing) return;
    const shape = shapes[run.drawing] ??= shapesOf(drawing, arrays), key = colour.value in run.links ? colour.value : "price";
    const traces = linkTraces(drawing, shape, rowsOf(run.links, frame, drawing.links.length), key, run.ranges[key]);
    if (drawing.nodes) traces.push(...nodeTraces(drawing, shape, run.limited, rowsOf(run.nodes, frame, run.limited.length)));
    // With the same uirevision Plotly keeps the zoom, and a fixed margin keeps the map still as its ticks change.
    plot(section, traces, { xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" }, showlegend: false,
                            margin: { t: 30, b: 10, l: 10, r: 130 }, uirevision: `drawing ${run.drawing}` });
  };
  const slider = player(controls, runs[0].frames?.length ?? 1, draw);
  keepDrawn(section, draw);
}

showMaps(data.maps, data.allocations.map((allocation) => allocation.name));
