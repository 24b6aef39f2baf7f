// Sorting and filtering for every table. Text is only ever set as text, never as markup.
"use strict";
document.documentElement.classList.add("js");

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const SIDES = new Map([["port", "p"], ["starboard", "s"], ["stbd", "s"]]);

function wordsOf(text) {
  const words = text.toLowerCase().replace(/\bfr\.(?=\d)/g, "fr. ").split(/[\s,]+/);
  return words.filter(Boolean).map((word) => SIDES.get(word) ?? word);
}

// A P or an S alone is a side, and not a part of any word.
function hasAll(words, among) {
  return words.every((word) => among.some((own) => (word === "p" || word === "s" ? own === word : own.includes(word))));
}

const LEAST_ROWS_SORTED = 2, LEAST_ROWS_FILTERED = 9;
const alphabet = new Intl.Collator("en", { numeric: true });

function orderOf(cell) {
  if (cell.dataset.order) return Number(cell.dataset.order);
  const figure = /^-?[\d,]*\.?\d+(?![\d-])/.exec(cell.textContent);
  return figure && cell.classList.contains("n") ? Number(figure[0].replaceAll(",", "")) : cell.textContent;
}

function compare(one, other) {
  if (typeof one !== typeof other) return typeof one === "number" ? 1 : -1;
  return typeof one === "number" ? one - other : alphabet.compare(one, other);
}

function sortBy(table, heading) {
  const way = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", way > 0 ? "ascending" : "descending");
  const rows = [...table.tBodies[0].rows].map((row) => [orderOf(row.cells[heading.cellIndex]), row]);
  rows.sort((one, other) => way * compare(one[0], other[0]));
  table.tBodies[0].append(...rows.map(([, row]) => row));
}

function addFilter(table) {
  const input = element("input", { type: "search" }), count = element("span", { role: "status" }, ` ${table.tBodies[0].rows.length} rows`);
  input.setAttribute("aria-label", `Filter: ${table.parentElement.getAttribute("aria-label")}`);
  input.addEventListener("input", () => {
    const words = wordsOf(input.value), rows = [...table.tBodies[0].rows];
    for (const row of rows) {
      const [name, ...rest] = [...row.cells].map((cell) => wordsOf(cell.textContent));
      row.hidden = !hasAll(words, [...name, ...rest.flat().filter((word) => word !== "p" && word !== "s")]);
    }
    count.textContent = ` ${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  });
  table.parentElement.before(element("label", { className: "filter" }, "Filter ", input, count));
  table.parentElement.classList.add("long");
}

for (const table of document.querySelectorAll("table")) {
  const count = table.tBodies[0].rows.length;
  for (const heading of count >= LEAST_ROWS_SORTED ? table.tHead.rows[0].cells : []) {
    heading.replaceChildren(element("button", { type: "button", onclick: () => sortBy(table, heading) }, heading.textContent));
  }
  if (count >= LEAST_ROWS_FILTERED) addFilter(table);
}
