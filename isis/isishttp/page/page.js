import { byId, count, duration, html, scaled, show, size, svg } from "./dom.js";
import { showReplicas, worstOf } from "./replicas.js";

const pollEvery = 500; // milliseconds
const samplesKept = 120;
const groupsShown = 100;
const membersShown = 64;
const lagsShown = 20;

const shortName = (id) => id.slice(0, id.lastIndexOf("/"));
const member = (id, slow) => html("span", { class: slow ? "member slow" : "member", title: id }, shortName(id));

function showState(state, alert) {
  byId("state").className = "badge " + state;
  show(byId("state"), state);
  byId("alert").className = "alert " + state;
  byId("alert").hidden = !alert;
  show(byId("alert"), alert);
  document.body.classList.toggle("stale", state === "offline");
  const name = latest?.site ?? latest?.replicas?.map((replica) => replica.group).join(", ");
  const trouble = state === "primary" && worstOf(latest.replicas ?? []);
  document.title = `${name ?? "ISIS site"}: ${trouble || state}`;
}

// showWithoutSite is for a program whose replicas reach a daemon.
function showWithoutSite(replicas) {
  show(document.querySelector("h1"), "Replicas");
  showState(replicas.length ? worstOf(replicas) || "serving" : "none", "");
  show(byId("facts"), "This program has no site of its own. Its daemon's page shows the cluster.");
}

function showHeader(status) {
  show(document.querySelector("h1"), "Site ", html("bdi", { id: "site" }, status.site));
  showState(status.state, status.state === "primary" ? "" : status.explanation);
  show(byId("facts"), [
    status.cluster && `cluster ${status.cluster}`,
    status.addr,
    status.view ? `view ${status.view} with ${count(status.sites.length, "site")}` : "in no view",
    status.level && `level ${status.level}` + (status.can_raise_to ? `, which can rise to ${status.can_raise_to}` : ""),
    `${count(status.processes, "process", "processes")} here`,
    status.encrypted ? "encrypted" : "not encrypted",
  ].filter(Boolean).join(" · "));
}

// sitesOf lists this site first, and then by name, so that none moves about. It includes those of recent views.
function sitesOf(status) {
  const sites = new Map([[status.site, { name: status.site, addr: status.addr, link: "self", outside: true }]]);
  const recent = status.history.filter((_, i, all) => i + 1 === all.length || Date.now() - Date.parse(all[i + 1].time) < 600_000);
  for (const name of recent.slice(-8).flatMap((change) => change.sites)) {
    if (!sites.has(name)) sites.set(name, { name, addr: "", link: "gone", outside: true });
  }
  for (const site of status.others) if (site.name !== status.site) sites.set(site.name, { ...site, outside: true });
  for (const site of status.sites) sites.set(site.name, site);
  const [self, ...rest] = sites.values();
  return [self, ...rest.sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }))];
}

// showMap puts this site in the middle once a ring would be crowded.
function showMap(sites) {
  const hub = sites.length === 1 || sites.length > 6;
  const radius = sites.length > 24 ? 4 : 12;
  const places = new Map(sites.map((site, i) => {
    if (hub && i === 0) return [site.name, { x: 0, y: 0, dx: 0, dy: 1 }];
    const angle = 2 * Math.PI * i / (sites.length - (hub ? 1 : 0));
    const dx = Math.sin(angle), dy = -Math.cos(angle);
    return [site.name, { x: 115 * dx, y: 86 * dy + (sites.length === 3 ? 22 : 0), dx, dy }];
  }));
  const line = (from, to, state) => {
    const a = places.get(from), b = places.get(to);
    return a ? [svg("line", { x1: a.x, y1: a.y, x2: b.x, y2: b.y, class: state })] : [];
  };
  const self = sites[0].name;
  const links = sites.slice(1).flatMap(({ name, link, via }) => {
    if (link === "relayed") return [...line(self, name, "unreachable"), ...line(via, name, "relayed")];
    return link === "gone" ? [] : line(self, name, link);
  });
  const nodes = sites.map((site) => {
    const { x, y, dx, dy } = places.get(site.name);
    const letters = [...site.name];
    const label = svg("text", {
      x: x + (radius + 8) * dx, y: y + (radius + 13) * dy,
      "text-anchor": dx > 0.3 ? "start" : dx < -0.3 ? "end" : "middle",
    }, letters.length > 9 ? "…" + letters.slice(-8).join("") : site.name);
    return svg("g", { class: site.link + (site.outside ? " outside" : "") },
      svg("title", {}, `${site.name}: ${site.link}`), svg("circle", { cx: x, cy: y, r: radius }),
      sites.length <= 24 || site.link !== "direct" ? label : "");
  });
  show(byId("map"), ...links, ...nodes);
}

function showSites(sites) {
  show(byId("sites"), ...sites.map((site) => {
    const notes = [site.outside && "not in the view", site.via && `through ${site.via}`, site.reason];
    return html("tr", {}, html("td", {}, site.name), html("td", {}, site.addr || "–"), html("td", {},
      html("span", { class: "badge " + site.link }, site.link === "self" ? "this site" : site.link), " ",
      html("span", { class: "quiet" }, notes.filter(Boolean).join("; "))),
      html("td", { class: "number" }, duration(site.round_trip_ns)));
  }));
}

function showHistory(history) {
  const items = history.map((change, i) => {
    const shrank = i > 0 && history[i - 1].sites.some((name) => !change.sites.includes(name));
    const time = new Date(change.time);
    const today = time.toDateString() === new Date().toDateString();
    return html("li", { class: shrank ? "shrank" : "" },
      html("b", {}, `View ${change.view}`),
      html("time", { class: "quiet", datetime: change.time }, today ? time.toLocaleTimeString() : time.toLocaleString()),
      html("p", {}, change.reason), html("p", { class: "quiet" }, change.sites.join(", ")));
  });
  show(byId("history"), ...(items.length ? items.reverse() : [html("p", { class: "quiet" }, "No view yet.")]));
}

function showGroups({ groups, lags }) {
  const holding = new Set(lags.filter((lag) => lag.holdup).map((lag) => `${lag.member}\n${lag.group}`));
  const wanted = byId("filter").value.toLowerCase();
  const found = groups.filter((group) => [group.name, ...group.members].some((name) => name.toLowerCase().includes(wanted)));
  show(byId("groups"), ...found.slice(0, groupsShown).map(({ name, view, members }) =>
    html("tr", {}, html("td", {}, name), html("td", {}, String(view)), html("td", {},
      ...members.slice(0, membersShown).map((id) => member(id, holding.has(`${id}\n${name}`))),
      members.length > membersShown ? `and ${members.length - membersShown} more` : ""))));
  let note = "";
  if (groups.length === 0) note = "No groups yet. To make one, run: isisd join chat";
  else if (found.length === 0) note = "Nothing matches.";
  else if (found.length > groupsShown) note = `These are the first ${groupsShown} of ${found.length}.`;
  show(byId("groups-note"), note);
}

const causes = { link: "its site, or the link to it, is slow", process: "the process is slow to handle its messages" };

// showLags relies on the status to list the worst first.
function showLags(lags) {
  const [worst, ...rest] = lags.filter((lag) => lag.holdup);
  byId("holdup").hidden = !worst;
  show(byId("holdup"), ...(worst ? [
    "Group ", html("bdi", {}, worst.group), " waits for ", html("bdi", {}, shortName(worst.member)),
    `: ${causes[worst.holdup]}.`, rest.length ? ` And ${count(rest.length, "more holdup")}, listed below.` : "",
  ] : []));
  show(byId("lags"), ...lags.slice(0, lagsShown).map((lag) => html("tr", {},
    html("td", {}, member(lag.member, lag.holdup),
      lag.holdup ? html("span", { class: "badge slow" }, `slow ${lag.holdup}`) : ""),
    html("td", {}, lag.group),
    html("td", { class: "number" }, size(lag.unheld), ...(lag.age_ns ? [" for ", duration(lag.age_ns)] : [])),
    html("td", { class: "number" }, size(lag.unread)))));
  let note = "";
  if (lags.length === 0) note = "Nobody is behind.";
  else if (lags.length > lagsShown) note = `These are the worst ${lagsShown} of ${lags.length}.`;
  show(byId("lags-note"), note);
}

const series = { casts: [], deliveries: [], network: [], backlog: [] };
let previous; // the last counters, and when they came

function showFigure(id, value, units) {
  const values = series[id];
  if (values.push(value) > samplesKept) values.shift();
  const [number, unit] = scaled(value, units);
  show(byId(id).querySelector("p"), number, html("small", {}, " " + unit));
  const top = Math.max(1, ...values), left = samplesKept - values.length + 1;
  const points = values.map((v, i) => `${left + i},${29 - 27 * v / top}`).join(" ");
  show(byId(id).querySelector("svg"), svg("polygon", { points: `${left},30 ${points} ${samplesKept},30` }), svg("polyline", { points }));
}

function showTraffic({ counters, backlog }) {
  const now = { ...counters, network: counters.bytes_sent + counters.bytes_received, at: performance.now() };
  // A restart sets the counters back.
  const rate = (name) => previous ? Math.max(0, now[name] - previous[name]) * 1000 / (now.at - previous.at) : 0;
  showFigure("casts", rate("casts"), ["messages/s"]);
  showFigure("deliveries", rate("deliveries"), ["messages/s"]);
  showFigure("network", rate("network"), ["B/s", "kB/s", "MB/s", "GB/s"]);
  showFigure("backlog", backlog.bytes, ["B", "kB", "MB", "GB"]);
  if (backlog.waiting) byId("backlog").querySelector("small").append(`, ${backlog.waiting} unsent`);
  previous = now;
}

let latest, heardAt;

async function fetchStatus() {
  try {
    const response = await fetch("status", { signal: AbortSignal.timeout(3000) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function poll() {
  const status = await fetchStatus();
  setTimeout(poll, pollEvery);
  if (!status) {
    const since = heardAt ? ` What you see is from ${heardAt.toLocaleTimeString()}.` : "";
    showState("offline", `This ${latest && !latest.site ? "program" : "site"} does not answer.${since} Still trying.`);
    return;
  }
  [latest, heardAt] = [status, new Date()];
  showReplicas(status.replicas ?? []);
  document.querySelector("main").hidden = !status.site;
  if (!status.site) {
    showWithoutSite(status.replicas ?? []);
    return;
  }
  const sites = sitesOf(status);
  showHeader(status);
  showTraffic(status);
  showMap(sites);
  showSites(sites);
  showHistory(status.history);
  showGroups(status);
  showLags(status.lags);
}

byId("filter").addEventListener("input", () => latest && showGroups(latest));
poll();
