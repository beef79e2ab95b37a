// Building and updating elements. A string only ever becomes a text node or an attribute's value, never markup.

const SVG = "http://www.w3.org/2000/svg";
const SAFE_LINK = /^(https?:\/\/|tel:)/;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child instanceof Node || (child && child !== true));

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);

const ICONS = {
  warning: "M12 3.5 2.5 20h19zM12 10v4.5M12 17.2v.1",
  check: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM8 12.3l2.8 2.7L16 9.5",
  question: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM9.5 9.5a2.5 2.5 0 1 1 2.5 2.7v1.3M12 16.7v.1",
  search: "M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zM15.5 15.5 20 20",
  lock: "M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 0 1 7 0v3",
  sound: "M4 9.5v5h3.5L12 18.5v-13l-4.5 4zM15.5 9a4 4 0 0 1 0 6M18 6.5a7.5 7.5 0 0 1 0 11",
  muted: "M4 9.5v5h3.5L12 18.5v-13l-4.5 4zM16 9.5l5 5M21 9.5l-5 5",
  play: "M8 5v14l11-7z",
  skip: "M6 6v12l9-6zM18 6v12",
  bell: "M6 16.5V11a6 6 0 0 1 12 0v5.5l1.5 1.5h-15zM10.5 21h3",
};

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: ICONS[name] }));

export const panel = (name, title, ...children) =>
  html("section", { class: "panel", "aria-labelledby": `${name}-title` }, html("h2", { id: `${name}-title` }, title), children);

export const option = (value, label, selected) => html("option", { value, selected }, label);

/** Text from the air. An empty `lang` tells a screen reader that the language is unknown. */
export function airText(passages, copyAllowed, attributes) {
  const run = ({ text, href }) =>
    SAFE_LINK.test(href ?? "")
      ? html("a", { href, rel: "noopener noreferrer", target: href.startsWith("http") && "_blank" }, text)
      : text;
  return html(
    "p",
    { class: copyAllowed ? "air" : "air no-copy", translate: "no", ...attributes },
    passages.map((passage) => html("span", { lang: passage.language ?? "", dir: "auto" }, passage.runs.map(run))),
  );
}

const keyOf = (node) => node.dataset?.key;

/** Make `parent` hold `children`, changing only what differs, so that focus, selection and scrolling are kept. */
export function show(parent, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : document.createTextNode(child)));
  const keys = new Set(wanted.map(keyOf));
  const kept = new Map();
  for (const old of [...parent.children].filter(keyOf)) {
    if (keys.has(keyOf(old))) kept.set(keyOf(old), old);
    else old.remove();
  }
  let next = parent.firstChild;
  for (const child of wanted) {
    const alike = next && !keyOf(next) && next.nodeName === child.nodeName ? next : null;
    const old = keyOf(child) ? kept.get(keyOf(child)) : alike;
    if (old && old === next) next = next.nextSibling;
    else parent.insertBefore(old ?? child, next);
    if (old) update(old, child);
  }
  while (next?.nextSibling) next.nextSibling.remove();
  next?.remove();
}

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  const { value, checked } = fresh;
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  show(old, ...fresh.childNodes);
  // What the user did to a control stands only if the receiver agreed.
  if (old.type === "checkbox") old.checked = checked;
  else if (old.matches("select, input") && old.value !== value) old.value = value;
}
