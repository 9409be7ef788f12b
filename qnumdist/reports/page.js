"use strict";
// Draws the data that chart_data.py made. Users' names reach the page only as text nodes, or through literal().

const data = JSON.parse(document.getElementById("data").textContent);
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"];
const SHADES = [[68, 1, 84], [62, 74, 137], [38, 130, 142], [53, 183, 121], [155, 217, 60]];
const NAMED_CURVES = 40, OPENING_CURVES = 150;

function literal(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function opened(id) {
  const section = document.getElementById(id);
  section.hidden = false;
  return section;
}

// `choices` are pairs of a value and its words. A menu with one choice is not shown.
function menu(controls, name, choices) {
  const select = element("select", { name }, ...choices.map(([value, words]) => new Option(words, value)));
  if (choices.length > 1) controls.append(element("label", {}, name, select));
  return select;
}

function tickBox(controls, name, checked) {
  const box = element("input", { type: "checkbox", name, checked });
  controls.append(element("label", {}, name, box));
  return box;
}

function keepDrawn(section, draw) {
  section.addEventListener("change", draw);
  draw();
}

function axis(title, more) {
  return { title: { text: literal(title) }, gridcolor: "#eee", zeroline: false, showline: true, ticks: "outside",
           automargin: true, ...(more?.type === "log" && { exponentformat: "power", minorloglabels: "complete" }), ...more };
}

function plot(section, traces, layout) {
  const frame = { margin: { t: 30, r: 20 }, hovermode: "closest", hoverlabel: { namelength: -1 },
                  font: { family: "system-ui, sans-serif", size: 13, color: "#222" } };
  // The buttons are named, so that a later Plotly adds none that sends the data anywhere.
  const modeBarButtons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
  const config = { responsive: true, displaylogo: false, modeBarButtons, toImageButtonOptions: { format: "svg" } };
  Plotly.react(section.querySelector(".chart"), traces, { ...frame, ...layout }, config);
}

function look(place) {
  const count = data.colours.length;
  return { color: data.colours[place % count], dash: DASHES[Math.floor(place / count) % DASHES.length] };
}

function shade(share, shades = SHADES) {
  const at = share * (shades.length - 1), low = Math.min(Math.floor(at), shades.length - 2);
  const mixed = shades[low].map((part, index) => Math.round(part + (at - low) * (shades[low + 1][index] - part)));
  return "#" + mixed.map((part) => part.toString(16).padStart(2, "0")).join("");
}

function colourStops(shades) {
  return shades.map((_, place) => place / (shades.length - 1)).map((share) => [share, shade(share, shades)]);
}

// Where a value lies among the colours, from 0 to 1, and the ticks of the colour bar. A wide range is logarithmic.
function colourScale([least, most], words) {
  const log = least > 0 && most > 20 * least, stretch = log ? Math.log : Number;
  const [low, high] = [stretch(least), stretch(most > least ? most : 1.1 * least || 1)];
  const tickvals = [0, 0.25, 0.5, 0.75, 1], at = (share) => (log ? Math.exp : Number)(low + share * (high - low));
  return { shareOf: (value) => Math.min(Math.max((stretch(value) - low) / (high - low), 0), 1),
           ticks: { tickvals, ticktext: tickvals.map((share) => words(Number(at(share).toPrecision(3)))) } };
}

function distinct(values) {
  return [...new Set(values)];
}

function unpacked([size, text]) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return Array.from(new (size === 8 ? Float64Array : Float32Array)(bytes.buffer));
}

// Colour follows the trait `first`; dashes follow the rest.
function curveLooks(gap, curves, first) {
  if (first === undefined) return [look(0)];
  const picks = distinct(curves.map((curve) => curve.picks[first])).sort((one, other) => one - other);
  const shaded = gap.filters[first].ordered && gap.filters[first].values.length > 3, turns = new Map();
  return curves.map((curve) => {
    const pick = curve.picks[first], turn = turns.get(pick) ?? 0;
    turns.set(pick, turn + 1);
    const own = shaded ? { color: shade(picks.indexOf(pick) / (picks.length - 1)) } : look(pick);
    return { ...own, ...(turn && { dash: DASHES[turn % DASHES.length] }) };
  });
}

function hoverOf(gap, x, y, name, more) {
  return `%{${name}}<br>${gap.axes[x]} %{x:,}<br>${y} %{y:.3~g}<extra>${literal(more)}</extra>`;
}

// Plotly is slow with hundreds of traces, so curves of one colour become one trace with breaks.
function bundledTraces(gap, curves, x, y, names, looks, first) {
  const bundles = new Map();
  curves.forEach((curve, place) => {
    const pick = curve.picks[first];
    if (!bundles.has(pick)) {
      bundles.set(pick, { x: [], y: [], text: [], name: literal(gap.filters[first].values[pick]), mode: "lines",
                          line: { ...looks[place], width: 1 }, hovertemplate: hoverOf(gap, x, y, "text", "") });
    }
    const bundle = bundles.get(pick), across = unpacked(gap.arrays[curve.lines[x].x]);
    bundle.x.push(...across, NaN);
    bundle.y.push(...unpacked(gap.arrays[curve.lines[x][y][0]]), NaN);
    bundle.text.push(...across.map(() => names[place]), "");
  });
  return [...bundles.values()];
}

function curveTraces(gap, curve, x, y, name, line) {
  const across = unpacked(gap.arrays[curve.lines[x].x]);
  const [middle, least, most] = curve.lines[x][y].map((place) => unpacked(gap.arrays[place]));
  const hovertemplate = hoverOf(gap, x, y, "fullData.name", curve.status);
  const traces = [{ x: across, y: middle, name, legendgroup: name, mode: "lines", line, hovertemplate }];
  if (least) {
    // Once a seed has failed, the band has no top. It is drawn up to the highest value that is known.
    const known = [...middle, ...most].reduce((top, value) => value < 1e37 && value > top ? value : top, 0);
    const rows = [...across.keys()].filter((row) => !Number.isNaN(least[row] + most[row])), back = [...rows].reverse();
    traces.unshift({
      x: [...rows, ...back].map((row) => across[row]),
      y: [...rows.map((row) => least[row]), ...back.map((row) => Math.min(most[row], known))],
      legendgroup: name, showlegend: false, hoverinfo: "skip", mode: "none", fill: "toself", fillcolor: line.color + "30",
    });
  }
  return traces;
}

// The runs that converged get at least two thirds of a logarithmic scale, so that one that fails cannot flatten them.
function heightRange(gap, curves, x, y) {
  const logs = (some, part) => some.flatMap((curve) => unpacked(gap.arrays[curve.lines[x][y][0]]).slice(0, part))
    .filter((value) => value > 0).map(Math.log10).sort((one, other) => one - other);
  const converged = curves.filter((curve) => curve.status === "converged");
  const every = logs(curves), sound = [...logs(converged), ...logs(curves, 1)].sort((one, other) => one - other);
  if (!converged.length || !sound.length) return { autorange: true };
  const top = Math.min(every.at(-1), sound.at(-1) + Math.max(1, (sound.at(-1) - every[0]) / 2));
  return { autorange: true, autorangeoptions: { clipmax: 10 ** (top + 0.5) } };
}

// The tolerance and the events, if all the curves share them.
function guides(gap, curves, x, y) {
  const traces = [], shapes = [], tolerances = distinct(curves.map((curve) => curve.tol[y]));
  if (tolerances.length === 1 && tolerances[0] > 0) {
    shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, y0: tolerances[0], y1: tolerances[0],
                  line: { color: "#777", width: 1, dash: "dot" }, name: "tolerance", showlegend: true });
  }
  const lists = distinct(curves.map((curve) => JSON.stringify(gap.events[curve.events][x])));
  const events = lists.length === 1 ? JSON.parse(lists[0]) : [];
  if (events.length) {
    traces.push({ x: events.map(([moment]) => moment), y: events.map(() => 0.98), yaxis: "y2", name: "event",
                  text: events.map(([, words]) => literal(words)), hoverinfo: "text", mode: "markers",
                  marker: { symbol: "triangle-down", color: "#555", size: 8 } });
  }
  return { traces, shapes };
}

function showGap(gap) {
  const section = opened("gap"), [scales, choices] = section.querySelectorAll(".controls");
  const y = menu(scales, "show", Object.entries(gap.quantities)), x = menu(scales, "against", Object.entries(gap.axes));
  const logX = tickBox(scales, "logarithmic", false);
  const best = gap.curves.some((curve) => curve.best) && gap.curves.some((curve) => !curve.best)
    ? tickBox(choices, "best settings only", true) : { checked: false };
  const menus = gap.filters.map((filter) => menu(choices, filter.name, [["", "all"], ...filter.values.map((words, place) => [place, words || "none"])]));
  const chosen = () => gap.curves.filter((curve) => (curve.best || !best.checked)
    && menus.every((each, place) => each.value === "" || Number(each.value) === curve.picks[place]));

  y.value = gap.distance;
  x.value = data.cost;
  gap.curves.sort((one, other) => one.picks.map((pick, place) => pick - other.picks[place]).find(Boolean) ?? 0);
  const narrow = (place) => { menus[place].value = chosen()[0].picks[place]; };
  if (gap.filters[0]?.name === "scenario" && menus.length > 1 && chosen().length > 12) narrow(0);
  for (let place = menus.length - 1; place > 0 && chosen().length > OPENING_CURVES; place--) narrow(place);
  const lengths = chosen().map((curve) => unpacked(gap.arrays[curve.lines.rounds.x]).at(-1));
  logX.checked = Math.max(...lengths) > 15 * Math.max(1, Math.min(...lengths));

  keepDrawn(section, () => {
    const curves = chosen(), places = [...gap.filters.keys()];
    const differing = places.filter((place) => distinct(curves.map((curve) => curve.picks[place])).length > 1);
    const words = (curve, named) => named.map((place) => gap.filters[place].values[curve.picks[place]]).filter(Boolean);
    const first = differing.find((place) => gap.filters[place].name === "method") ?? differing[0];
    const looks = curveLooks(gap, curves, first), { traces, shapes } = guides(gap, curves, x.value, y.value);
    const names = curves.map((curve) => literal(words(curve, differing).join(", ") || y.value));
    const bundled = curves.length > NAMED_CURVES;
    const drawn = bundled ? bundledTraces(gap, curves, x.value, y.value, names, looks, first)
      : curves.flatMap((curve, place) => curveTraces(gap, curve, x.value, y.value, names[place], looks[place]));
    const shared = curves.length ? words(curves[0], places.filter((place) => !differing.includes(place))) : [];
    if (curves.some((curve) => curve.seeds > 1)) shared.push(`median${bundled ? "" : " and range"} over seeds`);
    section.querySelector(".shown").textContent = [`${curves.length} of ${gap.curves.length} curves`, ...shared].join("; ");
    plot(section, [...drawn, ...traces], {
      xaxis: axis(gap.axes[x.value], logX.checked ? { type: "log", exponentformat: "SI", minorloglabels: "small digits" } : { type: "linear", rangemode: "tozero" }),
      yaxis: axis(gap.quantities[y.value], ["gap", "error"].includes(y.value)
        ? { type: "log", ...heightRange(gap, curves, x.value, y.value) } : { type: "linear" }),
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
      shapes, showlegend: true, legend: { tracegroupgap: 0 },
    });
  });
}

function showProfile(profile) {
  const section = opened("profile"), controls = section.querySelector(".controls");
  const cost = menu(controls, "cost", Object.keys(profile.steps).map((name) => [name, name]));
  cost.value = data.cost;
  const tuning = menu(controls, "tuning", Object.entries(profile.tunings));
  keepDrawn(section, () => plot(
    section,
    profile.steps[cost.value][tuning.value].map(([method, corners], place) => ({
      x: corners.map(([ratio]) => ratio), y: corners.map(([, share]) => share), name: literal(method), mode: "lines",
      line: { ...look(place), shape: "hv" },
      hovertemplate: "%{fullData.name}<br>%{y:.0%} within a factor of %{x:.3~g}<extra></extra>",
    })),
    { xaxis: axis(`within this factor of the fewest ${cost.value}`, { type: "log", dtick: Math.log10(2), tickformat: ".4~r" }),
      yaxis: axis("share of cases solved", { range: [-0.02, 1.02] }), showlegend: true },
  ));
}

function showHeatMaps(heatMaps) {
  const section = opened("heat-map");
  const choice = menu(section.querySelector(".controls"), "show", heatMaps.map((each, place) => [place, each.name]));
  keepDrawn(section, () => {
    const { name, labels, values, cells } = heatMaps[choice.value];
    const reached = cells.map((cell) => cell.median).filter((median) => median !== null);
    const figure = (value) => value.toLocaleString("en");
    const scale = colourScale(reached.length ? [Math.min(...reached), Math.max(...reached)] : [1, 1], figure);
    const table = (of, untried = null) => {
      const rows = values[1].map(() => values[0].map(() => untried));
      for (const cell of cells) rows[cell.row][cell.column] = of(cell);
      return rows;
    };
    const failures = (cell) => cell.failures && cell.seeds > 1 ? `<br>${cell.failures} of ${cell.seeds} seeds failed` : "";
    const shared = {
      type: "heatmap", zmin: 0, zmax: 1, xgap: 1, ygap: 1, hoverongaps: false, hoverinfo: "text", texttemplate: "%{text}",
      hovertext: table((cell) => `${literal(cell.setting)}<br>${cell.median === null ? "failed" : `${figure(cell.median)} ${data.cost}`}${failures(cell)}`),
    };
    const named = (side) => axis(labels[side], { tickvals: [...values[side].keys()], ticktext: values[side].map(literal), showgrid: false });
    section.querySelector(".shown").textContent = heatMaps.length > 1 ? "" : name;
    plot(section, [
      { ...shared, z: table((cell) => cell.median === null ? null : scale.shareOf(cell.median)), colorscale: colourStops(SHADES),
        text: table((cell) => cell.median === null ? "" : figure(cell.median) + (cell.failures ? "*" : ""), ""),
        showscale: reached.length > 0, colorbar: { title: { text: data.cost, side: "right" }, thickness: 14, ...scale.ticks } },
      { ...shared, z: table((cell) => cell.median === null ? 0 : null), colorscale: [[0, "#ddd"], [1, "#ddd"]], showscale: false,
        text: table((cell) => cell.median === null ? "×" : "", "") },
    ], { xaxis: named(0), yaxis: named(1) });
  });
}

function showScans(scans) {
  const section = opened("scans");
  const choice = menu(section.querySelector(".controls"), "case", scans.map((scan, place) => [place, scan.name]));
  keepDrawn(section, () => {
    const scan = scans[choice.value], numeric = typeof scan.x[0] === "number";
    const across = { type: numeric ? "linear" : "category" };
    section.querySelector(".note").textContent = scan.note;
    const traces = ["rate", "fidelity"].flatMap((y, side) => scan[y].map(([route, values], place) => ({
      x: numeric ? scan.x : scan.x.map(literal), y: values, name: literal(route), legendgroup: String(place),
      showlegend: !side, xaxis: side ? "x2" : "x", yaxis: side ? "y2" : "y", mode: "lines+markers", line: look(place),
      hovertemplate: `route %{fullData.name}<br>${y} %{y:.5~g} at %{x}<extra></extra>`,
    })));
    plot(section, traces, {
      grid: { rows: 1, columns: 2, pattern: "independent" }, legend: { title: { text: "route" }, tracegroupgap: 0 },
      xaxis: axis(scan.labels.x, across), xaxis2: axis(scan.labels.x, across),
      yaxis: axis(scan.labels.rate), yaxis2: axis(scan.labels.fidelity),
    });
  });
}

function entryTable({ kind, total, header, rows }) {
  const line = (tag, cells) => element("tr", {}, ...cells.map(
    (cell, place) => element(tag, { className: place ? "figure" : "" }, String(cell ?? "–"))));
  const body = element("tbody");
  for (const row of rows) body.append(line("td", row));
  const head = element("thead", {}, line("th", header.map((name) => name.replaceAll("_", " "))));
  const title = kind[0].toUpperCase() + kind.slice(1) + (rows.length < total ? `: the first ${rows.length} of ${total}` : "");
  return element("div", {}, element("h3", {}, title), element("div", { className: "table" }, element("table", {}, head, body)));
}

function showAllocations(allocations) {
  const section = opened("allocation");
  const choice = menu(section.querySelector(".controls"), "scenario", allocations.map((each, place) => [place, each.name]));
  keepDrawn(section, () => {
    const { note, tables } = allocations[choice.value], { header, rows } = tables[0];
    const column = (name) => rows.map((row) => row[header.indexOf(name)]);
    const rates = column("rate").filter((rate) => rate > 0), wide = Math.max(...rates) > 50 * Math.min(...rates);
    const fidelities = column("fidelity").filter((fidelity) => fidelity !== null);
    section.querySelector(".note").textContent = note;
    section.querySelector(".tables").replaceChildren(...tables.map(entryTable));
    plot(
      section,
      [{ x: column("rate"), y: column("fidelity"), text: column("id").map(literal), textposition: "top center",
         mode: rows.length <= 12 ? "markers+text" : "markers", cliponaxis: false, marker: { color: data.colours[0], opacity: 0.7, size: 8 },
         hovertemplate: "route %{text}<br>%{x:.5~g} pairs/s at fidelity %{y:.5f}<extra></extra>" }],
      { xaxis: axis("rate (pairs/s)", { type: wide ? "log" : "linear" }),
        yaxis: axis("fidelity", { range: [Math.min(...fidelities) - 0.002, Math.max(...fidelities) + 0.002] }) },
    );
  });
}

if (data.profile) showProfile(data.profile);
if (data.gap) showGap(data.gap);
if (data.heatMaps.length) showHeatMaps(data.heatMaps);
if (data.scans.length) showScans(data.scans);
showAllocations(data.allocations);
