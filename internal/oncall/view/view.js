// Both documents can be read without this script. It keeps the live page fresh, searches as one types, and adds the keys.

const search = document.querySelector("input[type=search]");
const byId = (id) => document.getElementById(id);

// morph makes a node like another with the fewest changes, so that a refresh keeps the scroll position,
// the focus, the selection and whatever is unfolded.
function morph(node, next) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== next.nodeValue) node.nodeValue = next.nodeValue;
    return;
  }
  for (const name of new Set([...node.getAttributeNames(), ...next.getAttributeNames()])) {
    const value = next.getAttribute(name);
    if (name === "open" || value === node.getAttribute(name)) continue;
    if (value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  const wanted = new Set([...next.children].map((child) => child.id));
  for (const child of [...node.children]) if (child.id && !wanted.has(child.id)) child.remove();
  const children = [...next.childNodes];
  children.forEach((child, i) => {
    const here = node.childNodes[i] ?? null;
    const twin = child.id ? byId(child.id) : here?.nodeName === child.nodeName && !here.id ? here : null;
    if (twin !== here || !twin) node.insertBefore(twin ?? child, here);
    if (twin) morph(twin, child);
  });
  while (node.childNodes.length > children.length) node.lastChild.remove();
}

// update puts back what morph cannot keep. A node that moves loses the focus, and a row that goes to another list is made anew.
function update(next) {
  const unfolded = [...document.querySelectorAll("details[open]")].map((row) => row.id);
  const focused = document.activeElement;
  const row = focused.closest("details")?.id;
  morph(byId("live"), next);
  for (const id of unfolded) byId(id)?.setAttribute("open", "");
  if (document.activeElement !== focused) (focused.isConnected ? focused : byId(row)?.querySelector("summary"))?.focus({ preventScroll: true });
}

// The server draws the charts, so a cookie tells it the zone. Their axes are then round in local time too.
function offerLocalTime(refresh) {
  const button = byId("zone");
  const isLocal = () => /(^|; )shiftwatch_zone=/.test(document.cookie);
  const show = () => {
    button.textContent = isLocal() ? "Local" : "UTC";
    button.title = button.ariaLabel = isLocal() ? "Local time. Switch to UTC" : "UTC. Switch to local time";
  };
  button.addEventListener("click", () => {
    const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    document.cookie = `shiftwatch_zone=${zone}; max-age=${isLocal() ? 0 : 365 * 86400}; samesite=lax`;
    show();
    refresh();
  });
  show();
  button.hidden = false;
}

function follow() {
  let timer;
  let latest = 0;
  async function refresh() {
    clearTimeout(timer);
    if (document.hidden) return; // so that a forgotten tab costs Kafka nothing
    const request = ++latest;
    let trouble = "";
    try {
      // Not location.href: fetch refuses an address that holds a user and a password.
      const response = await fetch(location.origin + location.pathname + location.search, { signal: AbortSignal.timeout(10000) });
      const next = new DOMParser().parseFromString(await response.text(), "text/html");
      if (request !== latest) return;
      if (next.getElementById("live")) {
        document.title = next.title;
        update(next.getElementById("live"));
      } else {
        trouble = `This instance answers with status ${response.status}.`;
      }
    } catch {
      if (request !== latest) return;
      trouble = "This instance does not answer.";
    }
    byId("offline").hidden = !trouble;
    const notice = trouble && `${trouble} What you see is from ${byId("live").dataset.time}. Trying again…`;
    if (byId("offline").textContent !== notice) byId("offline").textContent = notice; // or a screen reader says it at each try
    timer = setTimeout(refresh, 3000);
  }
  search.addEventListener("input", () => {
    const query = new URLSearchParams([...new FormData(search.form)].filter(([, value]) => value));
    history.replaceState(null, "", `?${query}`);
    clearTimeout(timer);
    latest++;
    timer = setTimeout(refresh, 150);
  });
  document.addEventListener("visibilitychange", refresh);
  offerLocalTime(refresh);
  timer = setTimeout(refresh, 3000);
}

// filter searches a report. An incident whose own labels match is shown whole, and any other with its members that do.
function filter() {
  const all = (root, selector) => [...root.querySelectorAll(selector)];
  let unfolded = []; // by the search, which folds them again
  search.hidden = false;
  search.addEventListener("input", () => {
    const text = search.value.trim().toLowerCase();
    const matches = (part) => part.textContent.toLowerCase().includes(text);
    const lacks = (root, selector) => text !== "" && !all(root, selector).some(matches);
    for (const incident of unfolded) incident.open = false;
    unfolded = [];
    for (const alert of all(document, ".alert")) alert.hidden = lacks(alert, ".name, .subject > bdi, .label");
    for (const member of all(document, ".members li")) member.hidden = !matches(member);
    for (const incident of all(document, ".incident")) {
      const members = all(incident, ".alert, .members li");
      const whole = !lacks(incident, ":scope > summary .label");
      if (whole) for (const member of members) member.hidden = false;
      incident.hidden = !whole && members.every((member) => member.hidden);
      if (!whole && !incident.hidden && !incident.open) unfolded.push(incident);
    }
    for (const incident of unfolded) incident.open = true;
    const found = ".list > details:not([hidden])";
    for (const section of all(document, "section[id]")) section.hidden = text !== "" && !section.querySelector(found);
    byId("unmatched").hidden = document.querySelector(found) !== null;
  });
}

if (byId("live")) follow();
else if (search) filter();

// step moves the focus to the next or the previous row that shows.
function step(forward) {
  const rows = [...document.querySelectorAll("summary, .match > .button")].filter((row) => row.checkVisibility());
  const here = document.activeElement;
  const side = forward ? Node.DOCUMENT_POSITION_FOLLOWING : Node.DOCUMENT_POSITION_PRECEDING;
  const beyond = rows.filter((row) => here.compareDocumentPosition(row) & side);
  beyond.at(forward ? 0 : -1)?.focus();
}

const keys = { "/": () => search?.focus(), j: () => step(true), k: () => step(false) };
const searchKeys = { ArrowDown: () => step(true) };

document.addEventListener("keydown", (event) => {
  const act = (event.target === search ? searchKeys : keys)[event.key];
  if (act && !event.ctrlKey && !event.metaKey && !event.altKey) {
    event.preventDefault();
    act();
  }
});
