const places = JSON.parse(document.getElementById("places").textContent);
const canvas = document.querySelector("#map canvas"), pen = canvas.getContext("2d");
const view = { x: 0, y: 0, scale: 1 };  // the grid point at the centre, and pixels a step
let size = { width: 0, height: 0 }, waiting = false, dragged = null;

const across = (x) => size.width / 2 + (x - view.x) * view.scale;
const down = (y) => size.height / 2 - (y - view.y) * view.scale;

function showAll() {
  size = canvas.getBoundingClientRect();
  [canvas.width, canvas.height] = [size.width * devicePixelRatio, size.height * devicePixelRatio];
  const [width, height] = places.extent.map((length) => Math.max(length, 1));
  const scale = 0.86 * Math.min(size.width / width, size.height / height);
  Object.assign(view, { x: places.extent[0] / 2, y: places.extent[1] / 2, scale });
  draw();
}

function drawPlaces(mark, colour) {
  const shown = [];
  for (let i = 0; i < places.x.length; i++) {
    const x = across(places.x[i]), y = down(places.y[i]);
    if (x >= 0 && y >= 0 && x <= size.width && y <= size.height) shown.push(i);
  }
  const radius = Math.max(0.6, Math.min(3.5, 70 / Math.sqrt(shown.length)));
  pen.fillStyle = pen.strokeStyle = colour;
  pen.lineWidth = Math.min(1.6, radius * 0.7);
  pen.beginPath();
  for (const i of shown) {
    if (places.covered[i] !== mark) continue;
    const x = across(places.x[i]), y = down(places.y[i]);
    if (radius < 1.2) {  // a path of very many shapes is slow
      pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    } else if (mark === "1") {
      pen.moveTo(x, y);
      pen.arc(x, y, 0.8 * radius, 0, 7);
    } else {
      for (const side of [-radius, radius]) {
        pen.moveTo(x - radius, y - side);
        pen.lineTo(x + radius, y + side);
      }
    }
  }
  mark === "1" ? pen.fill() : pen.stroke();
}

function outline(corners) {
  pen.beginPath();
  for (const [x, y] of corners) pen.lineTo(x, y);
  pen.closePath();
  pen.fill();
  pen.stroke();
}

function drawSites() {
  const visible = places.sites.filter(([x, y]) => Math.abs(across(x) / size.width - 0.5) < 0.5 && Math.abs(down(y) / size.height - 0.5) < 0.5);
  const r = visible.length > 300 ? 2.5 : visible.length > 30 ? 5 : 7;
  places.sites.forEach((site, i) => {
    const x = across(site[0]), y = down(site[1]);
    Object.assign(pen, { fillStyle: "#000", strokeStyle: "#fff", lineWidth: r / 6 });
    const shape = i < places.kept ? [[-0.8, -0.8], [0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]] : [[0, -1.1], [1, 0.7], [-1, 0.7]];
    outline(shape.map(([dx, dy]) => [x + r * dx, y + r * dy]));
    if (visible.length > 15) return;
    pen.lineWidth = 3;
    pen.strokeText(places.siteNames[i].slice(0, 30), x + 10, y + 4);
    pen.fillText(places.siteNames[i].slice(0, 30), x + 10, y + 4);
  });
}

function drawScale() {
  const length = 10 ** Math.floor(Math.log10(size.width / 4 / view.scale * places.step));
  pen.fillStyle = "#000";
  pen.fillRect(12, size.height - 14, length / places.step * view.scale, 3);
  pen.fillText(Number(length.toPrecision(1)) + places.unit, 12, size.height - 20);
}

function draw() {
  waiting = false;
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, size.width, size.height);
  Object.assign(pen, { font: "13px system-ui, sans-serif", fillStyle: "#0072b214", strokeStyle: "#0072b280", lineWidth: 1 });
  for (const ring of places.rings) outline(ring.map(([x, y]) => [across(x), down(y)]));
  drawPlaces("1", "#0072b2");
  drawPlaces("0", "#d55e00");
  drawSites();
  drawScale();
}

function redraw() {
  if (!waiting) requestAnimationFrame(draw);
  waiting = true;
}

function zoom(factor, x = size.width / 2, y = size.height / 2) {
  const shrink = (1 - 1 / factor) / view.scale;
  Object.assign(view, { x: view.x + (x - size.width / 2) * shrink, y: view.y - (y - size.height / 2) * shrink, scale: view.scale * factor });
  redraw();
}

function nameAt(x, y) {
  const nearest = (count, place) => {
    let best = -1, least = 10 ** 2;
    for (let i = 0; i < count; i++) {
      const [a, b] = place(i), square = (across(a) - x) ** 2 + (down(b) - y) ** 2;
      if (square < least) [best, least] = [i, square];
    }
    return best;
  };
  const site = nearest(places.sites.length, (i) => places.sites[i]);
  if (site >= 0) return `Site ${places.siteNames[site]}`;
  const i = nearest(places.x.length, (i) => [places.x[i], places.y[i]]);
  if (i < 0) return "";
  const weight = places.weights ? `, weight ${places.weights[i].toLocaleString("en")}` : "";
  return `${places.names[i]}${weight}: ${places.covered[i] === "1" ? "covered" : "left out"}`;
}

canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
};
canvas.onpointerdown = (event) => {
  dragged = event;
  canvas.setPointerCapture(event.pointerId);
  document.getElementById("pointed").textContent = nameAt(event.offsetX, event.offsetY);
};
canvas.onpointerup = canvas.onpointercancel = () => (dragged = null);
canvas.onpointermove = (event) => {
  if (!dragged) return (document.getElementById("pointed").textContent = nameAt(event.offsetX, event.offsetY));
  view.x -= (event.clientX - dragged.clientX) / view.scale;
  view.y += (event.clientY - dragged.clientY) / view.scale;
  dragged = event;
  redraw();
};
document.getElementById("in").onclick = () => zoom(1.6);
document.getElementById("out").onclick = () => zoom(1 / 1.6);
document.getElementById("all").onclick = window.onresize = showAll;
showAll();
