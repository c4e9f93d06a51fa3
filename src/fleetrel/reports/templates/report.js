"use strict";
// Sorting and searching are extras: without scripts every row is there, in the report's own order.
const FIRST_ROWS = 500; // more than this, and laying the table out again would lag behind the typing
const collator = new Intl.Collator("en", { numeric: true });
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

function enliven(table) {
  const body = table.tBodies[0];
  const headers = [...table.tHead.rows[0].cells];
  const rows = [...body.rows].map((row) => ({
    row,
    text: [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase(),
  }));
  const input = element("input", { type: "search", placeholder: "Search", ariaLabel: "Search this table" });
  const status = element("span", { className: "quiet", role: "status" });
  const more = element("button", { type: "button", textContent: "Show all" });
  const bar = element("div", { className: "search" });
  bar.append(input, status, more);
  table.parentElement.before(bar);

  function show(most = FIRST_ROWS) {
    const words = input.value.toLowerCase().split(/\s+/);
    let found = 0;
    for (const { row, text } of rows) {
      row.hidden = !(words.every((word) => text.includes(word)) && ++found <= most);
    }
    const count = (n) => n.toLocaleString("en");
    status.textContent =
      `${count(found)} of ${count(rows.length)}` + (found > most ? `; the first ${most} are shown` : "");
    more.hidden = found <= most;
  }

  function sort(header, column) {
    const figures = header.classList.contains("n");
    const rising = header.ariaSort ? header.ariaSort === "descending" : !figures;
    for (const entry of rows) {
      const cell = entry.row.cells[column];
      entry.key = figures ? parseFloat(cell.dataset.v) : cell.textContent;
    }
    const compare = figures ? (a, b) => a - b : collator.compare;
    // A row without a figure goes last in either direction.
    rows.sort((a, b) => Number.isNaN(a.key) - Number.isNaN(b.key) || (rising ? 1 : -1) * compare(a.key, b.key) || 0);
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.ariaSort = rising ? "ascending" : "descending";
    body.replaceChildren();
    for (const { row } of rows) body.append(row);
    show();
  }

  headers.forEach((header, column) => {
    const button = element("button", { type: "button", textContent: header.textContent });
    button.addEventListener("click", () => sort(header, column));
    header.replaceChildren(button);
  });
  input.addEventListener("input", () => show());
  more.addEventListener("click", () => show(Infinity));
  show();
}

document.querySelectorAll("table.searchable").forEach(enliven);
