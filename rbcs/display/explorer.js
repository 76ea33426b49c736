// Runs once inside each explorer of a static page, and swaps in the frame for its controls.
{
  const root = document.currentScript.parentElement;
  const { frames, texts, start } = JSON.parse(root.querySelector("script").textContent);
  const image = root.querySelector("img");
  const fields = [...root.querySelectorAll("input, select")];
  const property = (field) => (field.type === "range" ? "valueAsNumber" : "selectedIndex");
  frames[start] = { src: image.src, alt: image.alt };

  const show = (position) => {
    Object.assign(image, frames[position]);
    fields.forEach((field, k) => {
      field[property(field)] = position[k];
      if (field.type === "range") {
        field.setAttribute("aria-valuetext", texts[k][position[k]]);
        field.nextElementSibling.textContent = texts[k][position[k]];
      }
    });
  };

  fields.forEach((moved, k) => {
    moved.autocomplete = "off"; // a position restored by the browser would not match the picture
    moved.addEventListener("input", () => {
      const position = fields.map((field) => field[property(field)]);
      show(position in frames ? position : start.map((index, j) => (j === k ? position[k] : index)));
    });
    // The theme turns the page on the arrow keys.
    moved.addEventListener("keydown", (event) => {
      if (event.key.startsWith("Arrow")) event.stopPropagation();
    });
  });
  show(start);
}
