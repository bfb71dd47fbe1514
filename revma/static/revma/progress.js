// Follows a run or a job: refreshes its progress card, and reloads the page once the card is gone.
async function follow() {
  try {
    const response = await fetch(location.href);
    if (response.ok) {
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const card = page.getElementById("progress");
      if (!card) return location.reload();
      document.getElementById("progress").replaceWith(card);
    }
  } catch {
    // The server is restarting: ask again.
  }
  setTimeout(follow, 1000);
}
setTimeout(follow, 500);
