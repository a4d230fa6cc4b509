// The map on an answer's page: a canvas that can be dragged and zoomed, and that names the place under the pointer.
// map_data in maps.py describes the data. Its positions are grid steps with y upwards; the canvas has y downwards.
const mapData = JSON.parse(document.getElementById("places").textContent);
const canvas = document.querySelector("#map canvas");
const context = canvas.getContext("2d");

const COVERED = "1", UNCOVERED = "0";  // the characters of mapData.covered
const SQUARE = [[-0.8, -0.8], [0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]];
const TRIANGLE = [[0, -1.1], [1, 0.7], [-1, 0.7]];
const FULL_TURN = 7;  // radians; anything above 2 pi draws a whole circle
const FIRST_VIEW_SHARE = 0.86;  // how much of the canvas the data fill at first
const MAX_LABELLED_SITES = 15;
const MAX_LABEL_LENGTH = 30;
const POINTER_REACH = 10;  // pixels
const BUTTON_ZOOM = 1.6;

const view = { x: 0, y: 0, scale: 1 };  // the grid point at the centre of the canvas, and pixels per grid step
let canvasSize = { width: 0, height: 0 };
let isDrawPending = false;
let lastDragEvent = null;  // null unless the map is being dragged

const toCanvasX = (gridX) => canvasSize.width / 2 + (gridX - view.x) * view.scale;
const toCanvasY = (gridY) => canvasSize.height / 2 - (gridY - view.y) * view.scale;

// Match the canvas to its size on the page, and go back to the view that shows everything.
function showAll() {
  canvasSize = canvas.getBoundingClientRect();
  canvas.width = canvasSize.width * devicePixelRatio;
  canvas.height = canvasSize.height * devicePixelRatio;
  const [width, height] = mapData.extent.map((length) => Math.max(length, 1));
  view.x = mapData.extent[0] / 2;
  view.y = mapData.extent[1] / 2;
  view.scale = FIRST_VIEW_SHARE * Math.min(canvasSize.width / width, canvasSize.height / height);
  draw();
}

// Draw the COVERED elements as dots, or the UNCOVERED ones as crosses. The marks shrink as more come into view.
function drawElements(status, colour) {
  const visible = [];
  for (let i = 0; i < mapData.x.length; i++) {
    const x = toCanvasX(mapData.x[i]), y = toCanvasY(mapData.y[i]);
    if (x >= 0 && y >= 0 && x <= canvasSize.width && y <= canvasSize.height) visible.push(i);
  }
  const radius = Math.max(0.6, Math.min(3.5, 70 / Math.sqrt(visible.length)));
  context.fillStyle = context.strokeStyle = colour;
  context.lineWidth = Math.min(1.6, radius * 0.7);
  context.beginPath();
  for (const i of visible) {
    if (mapData.covered[i] !== status) continue;
    const x = toCanvasX(mapData.x[i]), y = toCanvasY(mapData.y[i]);
    if (radius < 1.2) {  // a path of very many shapes is slow, so tiny marks are plain squares
      context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    } else if (status === COVERED) {
      context.moveTo(x, y);
      context.arc(x, y, 0.8 * radius, 0, FULL_TURN);
    } else {
      for (const rise of [-radius, radius]) {
        context.moveTo(x - radius, y - rise);
        context.lineTo(x + radius, y + rise);
      }
    }
  }
  if (status === COVERED) context.fill();
  else context.stroke();
}

// Fill and outline a polygon whose corners are in pixels.
function drawPolygon(corners) {
  context.beginPath();
  for (const [x, y] of corners) context.lineTo(x, y);
  context.closePath();
  context.fill();
  context.stroke();
}

function isInView([gridX, gridY]) {
  const x = toCanvasX(gridX), y = toCanvasY(gridY);
  return x > 0 && y > 0 && x < canvasSize.width && y < canvasSize.height;
}

function siteMarkerRadius(visibleCount) {
  if (visibleCount > 300) return 2.5;
  return visibleCount > 30 ? 5 : 7;
}

// Draw kept sites as squares and the other chosen sites as triangles, with their names if few are in view.
function drawSites() {
  const visibleCount = mapData.sites.filter(isInView).length;
  const radius = siteMarkerRadius(visibleCount);
  mapData.sites.forEach((site, i) => {
    const x = toCanvasX(site[0]), y = toCanvasY(site[1]);
    Object.assign(context, { fillStyle: "#000", strokeStyle: "#fff", lineWidth: radius / 6 });
    const shape = i < mapData.kept ? SQUARE : TRIANGLE;
    drawPolygon(shape.map(([dx, dy]) => [x + radius * dx, y + radius * dy]));
    if (visibleCount > MAX_LABELLED_SITES) return;
    const label = mapData.siteNames[i].slice(0, MAX_LABEL_LENGTH);
    context.lineWidth = 3;
    context.strokeText(label, x + 10, y + 4);
    context.fillText(label, x + 10, y + 4);
  });
}

// The bar shows the largest power of ten that fits into a quarter of the width.
function drawScaleBar() {
  const maxDistance = canvasSize.width / 4 / view.scale * mapData.step;
  const distance = 10 ** Math.floor(Math.log10(maxDistance));
  context.fillStyle = "#000";
  context.fillRect(12, canvasSize.height - 14, distance / mapData.step * view.scale, 3);
  context.fillText(Number(distance.toPrecision(1)) + mapData.unit, 12, canvasSize.height - 20);
}

function draw() {
  isDrawPending = false;
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, canvasSize.width, canvasSize.height);
  Object.assign(context, { font: "13px system-ui, sans-serif", fillStyle: "#0072b214", strokeStyle: "#0072b280", lineWidth: 1 });
  for (const ring of mapData.rings) drawPolygon(ring.map(([x, y]) => [toCanvasX(x), toCanvasY(y)]));
  drawElements(COVERED, "#0072b2");
  drawElements(UNCOVERED, "#d55e00");
  drawSites();
  drawScaleBar();
}

// Draw at the next frame, and only once however many events come before it.
function requestDraw() {
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

// Magnify by a factor, so that what lies at the pixel (x, y) stays there.
function zoom(factor, x = canvasSize.width / 2, y = canvasSize.height / 2) {
  const shiftPerPixel = (1 - 1 / factor) / view.scale;
  view.x += (x - canvasSize.width / 2) * shiftPerPixel;
  view.y -= (y - canvasSize.height / 2) * shiftPerPixel;
  view.scale *= factor;
  requestDraw();
}

// Return which of `count` grid positions is nearest to the pixel (x, y), or -1 if none is within POINTER_REACH.
function nearestIndex(x, y, count, positionOf) {
  let nearest = -1;
  let minSquaredDistance = POINTER_REACH ** 2;
  for (let i = 0; i < count; i++) {
    const [gridX, gridY] = positionOf(i);
    const squaredDistance = (toCanvasX(gridX) - x) ** 2 + (toCanvasY(gridY) - y) ** 2;
    if (squaredDistance < minSquaredDistance) {
      nearest = i;
      minSquaredDistance = squaredDistance;
    }
  }
  return nearest;
}

// Describe the site at the pixel (x, y), or else the element there. Return "" if there is neither.
function describePlaceAt(x, y) {
  const site = nearestIndex(x, y, mapData.sites.length, (i) => mapData.sites[i]);
  if (site >= 0) return `Site ${mapData.siteNames[site]}`;
  const element = nearestIndex(x, y, mapData.x.length, (i) => [mapData.x[i], mapData.y[i]]);
  if (element < 0) return "";
  const weight = mapData.weights ? `, weight ${mapData.weights[element].toLocaleString("en")}` : "";
  const status = mapData.covered[element] === COVERED ? "covered" : "left out";
  return `${mapData.names[element]}${weight}: ${status}`;
}

function showPointedPlace(event) {
  document.getElementById("pointed").textContent = describePlaceAt(event.offsetX, event.offsetY);
}

function drag(event) {
  view.x -= (event.clientX - lastDragEvent.clientX) / view.scale;
  view.y += (event.clientY - lastDragEvent.clientY) / view.scale;
  lastDragEvent = event;
  requestDraw();
}

canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
};
canvas.onpointerdown = (event) => {
  lastDragEvent = event;
  canvas.setPointerCapture(event.pointerId);
  showPointedPlace(event);
};
canvas.onpointerup = canvas.onpointercancel = () => {
  lastDragEvent = null;
};
canvas.onpointermove = (event) => {
  if (lastDragEvent) drag(event);
  else showPointedPlace(event);
};
document.getElementById("in").onclick = () => zoom(BUTTON_ZOOM);
document.getElementById("out").onclick = () => zoom(1 / BUTTON_ZOOM);
document.getElementById("all").onclick = window.onresize = showAll;
showAll();
