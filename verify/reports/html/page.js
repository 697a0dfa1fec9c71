const form = document.getElementById("the-filters");
const rows = [...document.querySelectorAll("tbody tr")].map((row) => {
  const section = document.getElementById(row.dataset.section);
  return { row, section, text: section.querySelector(".about").textContent.toLowerCase() };
});

function filter() {
  const { words, state, evidence, count } = form.elements;
  const wanted = words.value.toLowerCase().split(/\s+/);
  for (const { row, section, text } of rows) {
    row.hidden = section.hidden = !(
      wanted.every((word) => text.includes(word)) &&
      (!state.value || row.dataset.state.split(" ").includes(state.value)) &&
      (!evidence.value || row.querySelector(`[data-kind="${evidence.value}"]`))
    );
  }
  count.value = `${rows.filter(({ row }) => !row.hidden).length} of ${rows.length} results`;
}

form.hidden = false;
form.addEventListener("input", filter);
form.addEventListener("change", filter);
form.addEventListener("submit", (event) => event.preventDefault());
// A link must reach its result even if the filters hide it.
document.addEventListener("click", ({ target }) => {
  if (target.hash && document.getElementById(decodeURIComponent(target.hash.slice(1)))?.hidden) {
    form.reset();
    filter();
  }
});
filter();
