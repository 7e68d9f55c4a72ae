// Typeset the formulas, fit what is too wide, and fill in the page numbers. The title is set last:
// a PDF that lacks it was printed too soon.
async function finish() {
  await MathJax.startup.defaultPageReady();
  if (document.querySelector(".math:not(:has(mjx-container))")) return;
  await Promise.allSettled([...document.fonts].map(font => font.load()));
  for (const link of document.querySelectorAll('a[href^="#"]')) {
    const name = link.getAttribute("href").slice(1);
    if (!document.getElementById(name)) link.removeAttribute("href");
    if (link.className === "page-number") link.textContent = book.pages[name] ?? "000";
  }
  const wide = [...document.querySelectorAll("table, div.math mjx-math")].map(element => {
    const box = element.closest("mjx-container") ?? element.parentElement;
    return [element, box.clientWidth / element.getBoundingClientRect().width];
  });
  const long = [...document.querySelectorAll("table")].filter(table => table.offsetHeight > 450);
  for (const [element, fit] of wide) if (fit > 0 && fit < 0.999) element.style.zoom = fit;
  for (const table of long) (table.closest("figure") ?? table).classList.add("long");
  document.title = book.title;
}
window.MathJax = {
  options: {
    processHtmlClass: "math", // MyST tells MathJax to ignore the rest of each page
    enableMenu: false,
    enableAssistiveMml: false,
    menuOptions: {settings: {assistiveMml: false}},
  },
  chtml: {matchFontHeight: false},
  startup: {pageReady: finish},
};
