// Makes "Try it" change in place. Without this script, the same forms and links load the page anew.
"use strict";

let turn = Promise.resolve();

// Each step starts from the page that the one before it left, so that a quick second click loses no rating.
function queue(address) {
  turn = turn.then(async () => {
    const target = address();
    try {
      await show(target);
    } catch {
      location.assign(target);
    }
  });
}

async function show(target) {
  const reply = await fetch(target);
  if (!reply.ok) throw new Error(reply.statusText);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  const focused = document.activeElement.id;
  document.querySelector("main").replaceWith(page.querySelector("main"));
  (document.getElementById(focused) ?? document.querySelector("main")).focus({ preventScroll: true });
  document.getElementById("announcer").textContent = document.getElementById("first")?.textContent ?? "";
  history.replaceState(null, "", target);
}

document.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (!form.closest("main")) return;
  event.preventDefault();
  const asked = submitter?.name ? [submitter.name, submitter.value] : ["q", form.elements.q.value];
  queue(() => {
    const fields = new URLSearchParams(new FormData(document.getElementById("rate")));
    if (asked[0] === "q") fields.delete("page");
    fields.set(...asked);
    return `${location.pathname}?${fields}`;
  });
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("main a[id]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  queue(() => (document.getElementById(link.id) ?? link).href);
});
