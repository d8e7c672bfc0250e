// Python draws each page. This script sends it what the user does, and shows the page that comes
// back without disturbing the keyboard. It knows nothing of scenarios.
//
//   data-action   on a button, box or form, names the action, which takes its data-key and data-name
//   data-live     on a box, sends it while the user types
//   data-always   on a radio button, sends it with every action while it is chosen
//   data-repeat   on any element, asks for that action after data-after milliseconds
//   data-place    marks where the keyboard goes when a reply names that key

const PAUSE_IN_TYPING = 300;
const FOCUSABLE = "input:not([type=checkbox]), select, textarea, button";

export function attach(root, send) {
  let queue = Promise.resolve();
  let repeating = null;
  let isLeaving = false;
  const typing = new Map(); // Each box that waits for a pause has its timer here.
  const unsent = new Map(); // Each box has here the number of its values that await a reply.

  function act(source, fields) {
    clearTimeout(repeating);
    count(source, 1);
    queue = queue
      .then(() => exchange(source, fields))
      .catch(() => complain(source, "partmig does not answer. Start it again, and reload."))
      .finally(() => root.removeAttribute("aria-busy"));
  }

  function count(source, change) {
    unsent.set(source, (unsent.get(source) || 0) + change);
    if (!unsent.get(source)) unsent.delete(source);
  }

  async function exchange(source, fields) {
    let reply;
    if (isLeaving) return; // So a double click starts one job.
    try {
      if (source) root.setAttribute("aria-busy", "true");
      // A box's key is read only now, since an action before it may have renamed that key.
      const message = { ...always(), ...(source ? source.dataset : {}), ...(await fields) };
      reply = await send(message);
      if (reply.question && confirm(reply.question)) reply = await send({ ...message, sure: "yes" });
    } finally {
      count(source, -1);
    }
    isLeaving = Boolean(reply.go);
    if (isLeaving) return location.assign(reply.go);
    if (reply.html) draw(reply.html, source);
    if (reply.problem) return complain(source, reply.problem);
    if (source instanceof HTMLFormElement && !reply.question) source.reset();
    if (reply.download) download(reply.download);
    if (reply.focus) focus(reply.focus);
    if (source) announce(reply.notice);
  }

  function always() {
    const chosen = [...root.querySelectorAll("[data-always]:checked")];
    return Object.fromEntries(chosen.map((each) => [each.name, each.value]));
  }

  function draw(html, source) {
    const fresh = document.createElement("template");
    fresh.innerHTML = html;
    root.querySelectorAll(".refusal").forEach((each) => each.remove());
    update(root, fresh.content, source);
    repeat();
  }

  function repeat() {
    clearTimeout(repeating);
    const asking = root.querySelector("[data-repeat]");
    if (!asking || unsent.size) return;
    const { repeat: action, after } = asking.dataset;
    repeating = setTimeout(() => root.isConnected && act(null, { action }), Number(after));
  }

  // Make the old nodes like the new ones, place by place, so that focus and scrolling stay.
  function update(old, fresh, source) {
    const wanted = [...fresh.childNodes];
    wanted.forEach((node, place) => {
      const present = old.childNodes[place];
      if (!present) old.append(node);
      else if (present.nodeName !== node.nodeName) present.replaceWith(node);
      else if (node.nodeType === Node.ELEMENT_NODE) updateElement(present, node, source);
      else if (present.nodeValue !== node.nodeValue) present.nodeValue = node.nodeValue;
    });
    while (old.childNodes.length > wanted.length) old.lastChild.remove();
  }

  function updateElement(old, fresh, source) {
    const isSame = ["key", "name", "place"].every((each) => old.dataset[each] === fresh.dataset[each]);
    const isBox = old.matches("input:not([type=file]), select, textarea");
    const mayHaveNews = old === source || !("live" in old.dataset);
    const isTyped = old.matches(":focus:not(select, [type=range], [type=checkbox])") && isSame && mayHaveNews;
    const isUsers = isTyped || typing.has(old) || unsent.has(old) || (isSame && !old.dataset.action);
    const { value, checked } = isUsers ? old : fresh;
    for (const { name } of [...old.attributes]) {
      if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      const staysAsLeft = name === "open" && isSame;
      if (old.getAttribute(name) !== value && !staysAsLeft) old.setAttribute(name, value);
    }
    if (!old.matches("textarea")) update(old, fresh, source);
    if (isBox && old.value !== value) old.value = value;
    if (isBox && old.checked !== checked) old.checked = checked;
  }

  function complain(source, words) {
    root.querySelectorAll(".refusal").forEach((each) => each.remove());
    const note = Object.assign(document.createElement("p"), { className: "fault refusal" });
    note.setAttribute("role", "alert");
    note.textContent = words;
    const beside = source?.isConnected && source.closest("form, .line, [data-place], section");
    (beside || root.querySelector("[role=status]")).append(note);
    note.scrollIntoView({ block: "nearest" });
  }

  function announce(words) {
    root.querySelector("[role=status]").textContent = words || "";
  }

  function focus(key) {
    const place = [...root.querySelectorAll("[data-place]")].find((x) => x.dataset.place === key);
    if (!place) return;
    place.closest("details")?.setAttribute("open", "");
    const shown = [...place.querySelectorAll(FOCUSABLE)].filter((each) => each.offsetParent);
    const first = shown.find((each) => !each.matches("[data-action=rename], button")) || shown[0];
    (place.hasAttribute("tabindex") ? place : first)?.focus({ preventScroll: true });
    place.scrollIntoView({ block: "nearest" });
  }

  function download({ name, text }) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
    link.download = name;
    link.click();
  }

  function sendBox(box) {
    clearTimeout(typing.get(box));
    typing.delete(box);
    act(box, { value: box.type === "checkbox" && !box.checked ? "" : box.value });
  }

  async function uploaded(box) {
    const [file] = box.files;
    const described = { name: file.name, size: String(file.size), content: "" };
    box.value = "";
    if (file.size > Number(box.dataset.most)) return described;
    const address = await new Promise((resolve, reject) => {
      const reader = Object.assign(new FileReader(), { onerror: reject });
      reader.onload = () => resolve(reader.result);
      reader.readAsDataURL(file);
    });
    return { ...described, content: address.split(";base64,").slice(1).pop() || "" };
  }

  // Cells that were copied from a spreadsheet fill a table of rates, from this box on.
  function paste(event) {
    const table = event.target.closest(".by-class");
    const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
    if (!table || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    const cells = text.split(/\r?\n/).map((line) => line.split("\t"));
    const lines = [...table.querySelectorAll(".line")].map((x) => [...x.querySelectorAll("input")]);
    const rows = lines.filter((boxes) => boxes.length);
    const top = rows.findIndex((boxes) => boxes.includes(event.target));
    const left = rows[top].indexOf(event.target);
    const pairs = cells.flatMap((line, down) =>
      line.map((cell, across) => [rows[top + down]?.[left + across], cell]),
    );
    if (pairs.some(([box]) => !box)) {
      const size = `${cells.length} down and ${cells[0].length} across`;
      return complain(event.target, `Those cells are ${size}, and do not fit from this box on.`);
    }
    for (const [box, cell] of pairs) {
      box.value = cell.trim();
      sendBox(box);
    }
  }

  root.addEventListener("paste", paste);
  root.addEventListener("input", ({ target }) => {
    if (target.type === "range") target.nextElementSibling.value = target.value;
    if (!("live" in target.dataset)) return;
    clearTimeout(typing.get(target));
    typing.set(target, setTimeout(sendBox, PAUSE_IN_TYPING, target));
  });
  root.addEventListener("change", ({ target }) => {
    if (!target.dataset.action) return;
    if (target.type === "file") target.files.length && act(target, uploaded(target));
    else if (!("live" in target.dataset) || typing.has(target)) sendBox(target);
  });
  root.addEventListener("submit", (event) => {
    event.preventDefault();
    act(event.target, Object.fromEntries(new FormData(event.target)));
  });
  root.addEventListener("click", (event) => {
    const pressed = event.target.closest("button[data-action], circle[data-action]");
    const link = event.target.closest("a[href]");
    if (pressed?.matches(".remove") && event.detail > 1) {
      return; // By now, another entry's button may be in its place.
    } else if (pressed) {
      act(pressed, { ...pressed.dataset });
    } else if (link?.dataset.show) {
      event.preventDefault();
      focus(link.dataset.show);
    } else if (link && unsent.size) {
      event.preventDefault();
      queue.then(() => location.assign(link.href));
    }
  });
  addEventListener("beforeunload", () => [...typing.keys()].forEach(sendBox));
  addEventListener("focus", () => root.isConnected && act(null, { action: "look" })); // After another tab.
  addEventListener("pageshow", (event) => event.persisted && location.reload());
  repeat();
}

// In a notebook, anywidget calls this, and the actions go through the kernel.
export default {
  render({ model, el }) {
    const waiting = new Map();
    model.on("msg:custom", (reply) => waiting.get(reply.ticket)?.(reply));
    el.classList.add("partmig");
    el.innerHTML = model.get("html");
    attach(el, (message) => {
      const ticket = String(Math.random());
      model.send({ ...message, ticket });
      return new Promise((resolve) => waiting.set(ticket, resolve)).finally(() => waiting.delete(ticket));
    });
  },
};
