// Shows a reference's target beside its link, while the link has the pointer or the focus.
document.addEventListener("DOMContentLoaded", () => {
  const MARGIN = 8;
  let shown;
  const hide = () => shown?.classList.remove("shown");
  const show = (link, preview) => {
    hide();
    shown = preview;
    const at = link.getBoundingClientRect();
    const { width, height } = preview.getBoundingClientRect();
    const room = document.documentElement.clientWidth - width - MARGIN;
    const fitsBelow = at.bottom + height + MARGIN < window.innerHeight;
    preview.style.left = `${Math.max(MARGIN, Math.min(at.left - width / 2, room))}px`;
    preview.style.top = `${fitsBelow ? at.bottom : Math.max(MARGIN, at.top - height)}px`;
    preview.classList.add("shown");
  };

  for (const link of document.querySelectorAll("a[class^=to-]")) {
    const preview = document.getElementById(`preview-${link.hash.slice(1)}`);
    preview.setAttribute("role", "tooltip");
    link.setAttribute("aria-describedby", preview.id);
    for (const name of ["mouseenter", "focus"]) link.addEventListener(name, () => show(link, preview));
    for (const name of ["mouseleave", "blur", "click"]) link.addEventListener(name, hide);
    // Tabbing to a link may scroll the page, and the preview must follow.
    window.addEventListener("scroll", () => {
      if (shown === preview && preview.matches(".shown") && link.matches(":hover, :focus")) {
        show(link, preview);
      }
    });
  }
  document.addEventListener("keydown", (event) => event.key === "Escape" && hide());
});

// A browser may break the line on either side of inline maths, and strand a comma or a bracket.
document.addEventListener("DOMContentLoaded", () => {
  const textOf = (node) => (node?.nodeType === Node.TEXT_NODE ? node.data : "");
  for (const maths of document.querySelectorAll("article span.math")) {
    const { previousSibling: before, nextSibling: after } = maths;
    const [opening] = textOf(before).match(/[([“]*$/);
    const [closing] = textOf(after).match(/^(?:’s)?[.,:;?!)\]”]*/);
    if (!opening && !closing) continue;
    if (opening) before.data = before.data.slice(0, -opening.length);
    if (closing) after.data = after.data.slice(closing.length);
    const group = document.createElement("span");
    group.className = "punctuated";
    maths.replaceWith(group);
    group.append(opening, maths, closing);
  }
});

// A display that is too wide scrolls. Its number then goes underneath, where it stays in view.
window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  const fit = (displays) => {
    for (const display of displays) display.classList.remove("wide");
    const wide = displays.filter((display) => display.scrollWidth > display.clientWidth + 1);
    for (const display of wide) display.classList.add("wide");
  };
  const displays = [...document.querySelectorAll("article div.math:not(.preview *)")];
  for (const display of displays) {
    const tag = display.querySelector("mjx-labels [id^='mjx-eqn:']");
    if (tag) display.dataset.number = `(${tag.id.slice("mjx-eqn:".length)})`;
  }
  // This also sees a solution open. It waits a frame, since to fit a display is to resize it.
  const observer = new ResizeObserver((changes) =>
    requestAnimationFrame(() => fit(changes.map((change) => change.target))),
  );
  for (const display of displays) observer.observe(display);
});

// On a phone the contents are a drawer, which would stay over the section that was chosen.
document.addEventListener("click", ({ target }) => {
  if (target.closest("a[href^='#']")) target.closest("dialog")?.close();
});
