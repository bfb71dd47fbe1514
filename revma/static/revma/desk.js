// What the theme leaves out: every control by keyboard and by name, and bill numbers that never break.
const CLICKABLE = ":is(a:not([href]), div, span, h2)[x-on\\:click]:not(#changelist-filter-close)";

function reachByKeyboard() {
  const names = document.getElementById("rv-names")?.dataset ?? {};
  for (const control of document.querySelectorAll(CLICKABLE)) {
    control.tabIndex = 0;
    control.role = "button";
    if (control.getAttribute("x-on:click").includes("sidebar")) control.ariaLabel = names.menu;
    control.addEventListener("keydown", (event) => {
      if (event.target !== control || !["Enter", " "].includes(event.key)) return;
      event.preventDefault();
      control.click();
      // The filters open at the end of the page.
      if (control.getAttribute("x-on:click").includes("filterOpen")) {
        setTimeout(() => document.querySelector("#changelist-filter :is(a[href], input:not([type=hidden]))")?.focus(), 50);
      }
    });
  }
  for (const icon of document.querySelectorAll("a .material-symbols-outlined, button .material-symbols-outlined")) {
    if (icon.parentElement.textContent.trim() !== icon.textContent.trim()) icon.ariaHidden = "true";
  }
  for (const area of document.querySelectorAll("#content, .rv-scroll")) area.tabIndex = area.id ? -1 : 0;
}

function nameSearchBoxes() {
  for (const select of document.querySelectorAll("select.select2-hidden-accessible")) {
    const label = select.labels[0] ?? select.closest("td")?.closest("table").querySelectorAll("th")[select.closest("td").cellIndex];
    const name = (label ?? select.closest("div:has(> h3)")?.querySelector("h3"))?.textContent.trim() || select.name;
    for (const part of select.nextElementSibling.querySelectorAll("[role=combobox], [role=textbox]")) {
      part.removeAttribute("aria-labelledby");
      part.ariaLabel = name;
    }
  }
}

function nameTableFields() {
  for (const field of document.querySelectorAll("td :is(input:not([type=hidden]), select, textarea):not([aria-label])")) {
    const cell = field.closest("td");
    if (!field.labels.length) field.ariaLabel = cell.dataset.label || cell.closest("table").querySelectorAll("th")[cell.cellIndex]?.textContent.trim();
  }
}

function keepNumbersWhole() {
  const texts = document.createTreeWalker(document.getElementById("content") ?? document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const found = /\b[BCDN]-\d{8}\b/.exec(texts.currentNode.data);
    if (!found || texts.currentNode.parentElement.closest(".rv-number, textarea, option, script")) continue;
    const number = new Range();
    number.setStart(texts.currentNode, found.index);
    number.setEnd(texts.currentNode, found.index + found[0].length);
    number.surroundContents(Object.assign(document.createElement("span"), { className: "rv-number" }));
  }
}

addEventListener("DOMContentLoaded", () => {
  reachByKeyboard();
  keepNumbersWhole();
  nameTableFields();
});
// Search boxes are built by their own script, and nothing takes the focus while the theme still hides the page.
addEventListener("load", () =>
  setTimeout(() => {
    nameSearchBoxes();
    const first = "[autofocus], .rv-step :is(input[type=text]:not(.vDateField), textarea)";
    if (document.activeElement === document.body) (document.getElementById("trial") ?? document.querySelector(first))?.focus();
  }),
);
addEventListener("formset:added", nameTableFields);
