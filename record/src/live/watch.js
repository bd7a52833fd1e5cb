// Fetches each part of the page again, a second after the last answer.
const offline = document.getElementById("offline");

async function follow(name) {
  const part = document.getElementById(name);
  let shown = null;
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    if (document.hidden) continue;
    try {
      const response = await fetch(name);
      if (!response.ok) throw new Error(response.statusText);
      const html = await response.text();
      // A part that has not changed keeps its selection and its tooltip.
      if (html !== shown) part.innerHTML = shown = html;
      offline.hidden = true;
    } catch {
      offline.hidden = false;
    }
  }
}

follow("status");
follow("report");
