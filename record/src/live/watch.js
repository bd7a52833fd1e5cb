// Fetches each part of the page again, a second after the last answer.
const offline = document.getElementById("offline");

// When a newer run begins, one part learns of it before the other.
function hideReportOfAnotherRun() {
  const [status, report] = ["#status", "#report"].map((part) => document.querySelector(`${part} > [data-of]`));
  if (report) report.hidden = report.dataset.of !== status?.dataset.of;
}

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
      hideReportOfAnotherRun();
      offline.hidden = true;
    } catch {
      offline.hidden = false;
    }
  }
}

follow("status");
follow("report");
