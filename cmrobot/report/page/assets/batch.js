// Narrows the table of runs to those that name a plate, an order or a run.

const runs = [...document.querySelectorAll("#runs tbody tr")];
const texts = runs.map((run) => [...run.cells].slice(1, 5).map((cell) => cell.textContent.toLowerCase()));

document.getElementById("search").addEventListener("input", ({ target }) => {
  const query = target.value.trim().toLowerCase();
  runs.forEach((run, number) => (run.hidden = !texts[number].some((text) => text.includes(query))));
  const shown = runs.filter((run) => !run.hidden).length;
  document.getElementById("found").textContent = query ? `${shown} of ${runs.length} shown` : "";
});

document.body.classList.add("ready");
