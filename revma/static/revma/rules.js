// The tariff editor: adds and removes a rule's rows, and prices the form after every change.
{
  const panel = document.querySelector(".rv-live");
  const form = panel.closest("form");
  const live = document.getElementById("live");
  const menu = document.getElementById("more-rules");
  let timer, running;

  function reprice() {
    clearTimeout(timer);
    timer = setTimeout(async () => {
      running?.abort();
      running = new AbortController();
      try {
        const answer = await fetch(panel.dataset.url, { method: "POST", body: new FormData(form), signal: running.signal });
        // A session that has ended is answered with the login page.
        if (!answer.ok || answer.redirected) throw new Error(answer.statusText);
        live.innerHTML = await answer.text();
      } catch (error) {
        if (error.name !== "AbortError") live.textContent = live.dataset.failed;
      }
    }, 250);
  }

  function showIfUsed(rule) {
    rule.hidden = !rule.querySelector(".rv-row:not([hidden])");
    menu.querySelector(`[data-add=${rule.dataset.key}]`).hidden = !rule.hidden;
  }

  function addRow(rule) {
    const count = form.elements[`${rule.dataset.key}-TOTAL_FORMS`];
    const blank = rule.querySelector("template");
    blank.insertAdjacentHTML("beforebegin", blank.innerHTML.replaceAll("__prefix__", count.value++));
    showIfUsed(rule);
    menu.open = false;
    blank.previousElementSibling.dispatchEvent(new CustomEvent("formset:added", { bubbles: true, detail: {} }));
    blank.previousElementSibling.querySelector("input, select").focus();
  }

  function removeRow(row) {
    row.hidden = true;
    row.querySelector("[name$=-DELETE]").value = "on";
    showIfUsed(row.closest(".rv-rule"));
    menu.querySelector("summary").focus({ preventScroll: true });
  }

  form.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-add], [data-remove]");
    if (!button) return;
    if (button.dataset.add) addRow(document.getElementById(`rule-${button.dataset.add}`));
    else removeRow(button.closest(".rv-row"));
    reprice();
  });
  form.addEventListener("input", reprice);
  // A search box reports its choice only to jQuery.
  addEventListener("load", () => window.django?.jQuery(form).on("select2:select select2:clear", reprice));
  reprice();
}
