// Looks at a report as the browser laid it out, and puts what it finds in the title.
const faults = [];
const figures = [...document.querySelectorAll("figure > svg")];
if (figures.length < 7) faults.push(`only ${figures.length} figures`);
if (performance.getEntriesByType("resource").length > 0) faults.push("a request");
if (document.documentElement.scrollWidth > innerWidth) faults.push("a page that is too wide");

for (const figure of figures) {
  const [name, frame] = [figure.ariaLabel, figure.getBoundingClientRect()];
  if (frame.width < 400 || /NaN|inf/.test(figure.innerHTML)) faults.push(`${name} is not drawn`);
  for (const mark of figure.querySelectorAll("text, circle")) {
    const box = mark.getBoundingClientRect();
    const fits = box.left >= frame.left && box.right <= frame.right && box.top >= frame.top && box.bottom <= frame.bottom;
    if (mark.textContent && !fits) faults.push(`${name} cuts off ${mark.textContent}`);
  }
  for (const line of figure.querySelectorAll("polyline")) {
    if (line.getTotalLength() === 0) faults.push(`${name} has an empty line`);
  }
}
const nodes = Math.max(...figures.map((figure) => figure.querySelectorAll("circle").length));
document.title = `found: ${nodes} nodes, ${faults.join("; ") || "no faults"}`;
