// Strings only ever become text nodes, so a name is never taken for markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const byId = (id) => document.getElementById(id);
const hint = (text) => element("p", { className: "hint" }, text);
const heading = (...children) => element("h3", {}, ...children);
const shortened = (text, most) => (text.length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);
const count = (number) => number.toLocaleString("en");
const plural = (number, noun, nouns = noun + "s") => `${count(number)} ${number === 1 ? noun : nouns}`;
// Never 0% for a few, nor 100% for nearly all.
function percent(share, digits = 1) {
  const rounded = (100 * share).toFixed(digits);
  const misleads = (+rounded === 0 && share > 0) || (+rounded === 100 && share < 1);
  return misleads && digits < 9 ? percent(share, digits + 1) : `${rounded}%`;
}
// Hues a golden angle apart, so that close ranks differ most.
const colour = (rank) => (rank < 0 ? "#b9bcc4" : `hsl(${(rank * 137.508) % 360} 72% ${48 - 7 * (rank % 3)}%)`);

// A phone's window changes its height whenever the page scrolls, which is no reason to redraw.
function onNewWidth(act) {
  let width = innerWidth;
  addEventListener("resize", () => width !== (width = innerWidth) && act());
}

// A long list, a page at a time.
function paged(items, render, pageSize) {
  const list = element("div", {});
  const show = (start) => {
    const end = start + pageSize;
    list.append(...Array.from(items.slice(start, end), render));
    if (end >= items.length) return;
    const more = element("button", {}, `${count(items.length - end)} more…`);
    more.onclick = () => (more.remove(), show(end));
    list.append(more);
  };
  show(0);
  return list;
}
