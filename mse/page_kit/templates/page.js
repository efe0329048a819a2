"use strict";
// What any page does with scripts: tables sort, and charts show their values.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const make = (tag, textContent = "") => Object.assign(document.createElement(tag), { textContent });
const rowsOf = (body) => [...body.rows].filter((row) => !row.matches(".group"));

/** Put a table's rows in the order of its marked column, if it has one. Blanks come last. */
function sortTable(table) {
  const head = table.querySelector("[aria-sort]");
  if (!head) return;
  const sign = head.getAttribute("aria-sort") === "ascending" ? 1 : -1;
  const text = (row) => row.cells[head.cellIndex].textContent;
  const number = (row) => parseFloat(text(row).replace(/[≈,]/g, ""));
  for (const body of table.tBodies) {
    const rows = rowsOf(body);
    const byNumber = !head.matches(".text") && rows.some((row) => !isNaN(number(row)));
    rows.sort((a, b) =>
      byNumber
        ? isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b))
        : sign * text(a).localeCompare(text(b), "en", { numeric: true }),
    );
    body.append(...rows);
  }
}

for (const head of all("thead th")) {
  const button = make("button"), table = head.closest("table");
  button.append(...head.childNodes);
  head.append(button);
  head.addEventListener("click", () => {
    const order = head.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending";
    table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", order);
    sortTable(table);
  });
}

const tip = document.body.appendChild(Object.assign(make("div"), { id: "tip", hidden: true }));
const cursor = document.createElementNS("http://www.w3.org/2000/svg", "line");
cursor.classList.add("cursor");

/** Each named line's value in the year under the pointer, as text. */
function valuesUnder(event, plot) {
  const marks = all("[data-name]:not(.off)", plot);
  if (!marks.length) return "";
  const lines = plot.querySelector(".lines"), view = lines.viewBox.baseVal;
  const box = plot.getBoundingClientRect();
  const year = Math.round(view.x + (view.width * (event.clientX - box.left)) / box.width);
  const decimals = Number(lines.dataset.decimals), digits = Math.max(decimals, 0);
  const format = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  const written = (height) => (height / 10 ** decimals).toLocaleString("en", format);
  const rows = marks.flatMap((mark) => {
    const pairs = mark.getAttribute("points").split(" ").map((pair) => pair.split(",").map(Number));
    const values = new Set(pairs.filter(([x]) => x === year).map(([, y]) => written(y)));
    const span = [...values].join(" to ") + lines.dataset.suffix;
    return values.size ? [`${mark.dataset.name}: ${span}`] : [];
  });
  const ends = { x1: year, x2: year, y1: view.y, y2: view.y + view.height };
  for (const [name, value] of Object.entries(ends)) cursor.setAttribute(name, value);
  lines.append(cursor);
  const title = plot.parentNode.querySelector("h5").textContent;
  return rows.length ? [`${title}, ${year}`, ...rows].join("\n") : "";
}

function showTip(event) {
  cursor.remove();
  const plot = event.target.closest?.(".plot");
  const own = event.target.closest?.("[data-tip]")?.dataset.tip;
  tip.textContent = own || (plot ? valuesUnder(event, plot) : "");
  tip.hidden = !tip.textContent;
  if (tip.hidden) return;
  tip.style.left = "0"; // or the window's edge would narrow it
  const beside = (at, size, room) => Math.max(at + size + 18 < room ? at + 14 : at - size - 14, 4);
  const [width, height] = [tip.offsetWidth, tip.offsetHeight];
  tip.style.left = `${beside(event.clientX, width, document.documentElement.clientWidth)}px`;
  tip.style.top = `${beside(event.clientY, height, innerHeight)}px`;
}

document.addEventListener("pointermove", showTip);
document.addEventListener("pointerdown", showTip);
document.addEventListener("scroll", () => (tip.hidden = true));
// Not every browser lets a style sheet open what is folded away.
addEventListener("beforeprint", () => {
  const shut = all("main details:not([open])");
  for (const fold of shut) fold.open = true;
  addEventListener("afterprint", () => shut.forEach((fold) => (fold.open = false)), { once: true });
});
