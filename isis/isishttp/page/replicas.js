import { byId, count, duration, html, show, size, svg } from "./dom.js";

const copiesShown = 32;

const number = (n) => n.toLocaleString();
const badge = (word) => html("span", { class: "badge " + word }, word);

// A replica that is not a member sees nobody, not even itself, so it cannot tell who is absent.
const isMember = (replica) => replica.copies.some((copy) => copy.present);

// worstOf gives the word for the gravest trouble that any of the replicas has, if one has any.
export function worstOf(replicas) {
  const words = replicas.flatMap(({ state, diverged }) => diverged ? [state, "diverged"] : [state]);
  return ["ended", "diverged", "waiting", "opening"].find((word) => words.includes(word));
}

function alertsOf({ group, state, explanation, diverged, verified }) {
  const name = () => html("bdi", {}, group);
  return [
    diverged && html("p", { class: "alert diverged" }, html("b", {}, "The copies of ", name(), " have diverged. "),
      `They differed at index ${number(verified)}, so an answer may depend on which one is asked.`),
    state !== "serving" && html("p", { class: "alert " + state },
      html("b", {}, name(), state === "ended" ? " has ended. " : " does not serve. "), explanation),
  ].filter(Boolean);
}

function figures(replica) {
  const figure = (name, tone, ...value) =>
    html("div", {}, html("dt", {}, name), html("dd", { class: tone }, ...value));
  const { seats, seats_present: present, verified, panics } = replica;
  return html("dl", {},
    figure("Seats present", present < seats ? "absent" : "",
      seats ? `${isMember(replica) ? present : "?"} of ${seats}` : "–"),
    figure("Index", "", number(replica.index)),
    figure("Snapshot", "", size(replica.snapshot_bytes)),
    figure("Log", "", size(replica.log_bytes)),
    figure("Compared at", replica.diverged ? "diverged" : "", verified ? number(verified) : "–"),
    figure("Panics", panics ? "slow" : "", number(panics)));
}

// copies goes by site, so that none moves about.
function copies(replica) {
  const tally = new Map();
  for (const { schema } of replica.copies) if (schema) tally.set(schema, (tally.get(schema) ?? 0) + 1);
  const [usual] = [...tally.keys()].sort((a, b) => tally.get(b) - tally.get(a));
  const sorted = replica.copies.toSorted((a, b) => a.site.localeCompare(b.site, undefined, { numeric: true }));
  const rows = sorted.slice(0, copiesShown).map((copy) => html("tr", {},
    html("td", {}, copy.site),
    html("td", {}, copy.role),
    html("td", {}, copy.present && copy.id && copy.id === replica.id ? html("span", { class: "badge self" }, "this one")
      : badge(copy.present ? "present" : isMember(replica) ? "absent" : "unknown")),
    html("td", { class: "number" }, copy.present ? number(copy.lag) : "–"),
    html("td", {}, copy.version === 1 ? "first release"
      : html("code", { class: copy.schema && copy.schema !== usual ? "other" : "" }, copy.schema || "–")),
    html("td", { class: "id" }, html("code", {}, copy.id || "–"))));
  const notes = [
    tally.size > 1 && `The copies run ${tally.size} versions of the type.`,
    sorted.length > copiesShown && `These are the first ${copiesShown} of ${sorted.length}.`,
  ];
  return html("div", {},
    html("table", {},
      html("thead", {}, html("tr", {}, html("th", {}, "Site"), html("th", {}, "Role"), html("th", {}, "Copy"),
        html("th", { class: "number", title: "Entries of this log that it is not known to have on disk" }, "Lag"),
        html("th", { title: "A fingerprint of the operations and fields that it knows" }, "Schema"),
        html("th", { class: "id" }, "ID"))),
      html("tbody", {}, ...rows)),
    html("p", { class: "quiet" }, notes.filter(Boolean).join(" ")));
}

const ticks = [[1e6, "1 ms"], [3e7, "30 ms"], [1e9, "1 s"]];

// histogram has a bar for each bucket, and one for what lies beyond them. Each bound is twice the one before.
function histogram(title, noun, { count: total, buckets }) {
  if (!total) return html("div", {}, html("h3", {}, title), html("p", { class: "quiet" }, `No ${noun}s yet.`));
  const upTo = [...buckets.map((bucket) => bucket.count), total];
  const counts = upTo.map((n, i) => n - (upTo[i - 1] ?? 0));
  const bound = (i) => `${buckets[i] ? "≤" : ">"} ${duration((buckets[i] ?? buckets.at(-1)).up_to_ns).textContent}`;
  const quantile = (q) => bound(upTo.findIndex((n) => n >= q * total)).replaceAll(" ", "\u00a0");
  const bars = counts.map((n, i) => {
    const height = n && Math.max(2, 100 * n / Math.max(...counts));
    return svg("g", {}, svg("title", {}, `${bound(i)}: ${count(n, noun)}`),
      svg("rect", { x: i + 0.08, y: 100 - height, width: 0.84, height }),
      svg("rect", { class: "target", x: i, y: 0, width: 1, height: 100 }));
  });
  const place = (time) => `${100 * (1 + Math.log2(time / buckets[0].up_to_ns)) / counts.length}%`;
  return html("div", {},
    html("h3", {}, `${title}, of ${number(total)}`),
    html("p", {}, "half\u00a0", html("b", {}, quantile(0.5)), ", 99%\u00a0", html("b", {}, quantile(0.99))),
    svg("svg", { class: "bars", viewBox: `0 0 ${counts.length} 100`, preserveAspectRatio: "none" }, ...bars),
    svg("svg", { class: "axis", "aria-hidden": true },
      ...ticks.map(([time, label]) => svg("text", { x: place(time), y: 13 }, label))));
}

// partsOf has only a title to give while the replica opens.
function partsOf(replica) {
  const facts = [
    replica.role, replica.role && !replica.id && "in memory", replica.term && `term ${replica.term}`,
    replica.fetched_bytes && `${size(replica.fetched_bytes).textContent} fetched`,
  ];
  const title = html("div", { class: "title" }, html("h2", {}, "Replica ", html("bdi", {}, replica.group)),
    badge(replica.state), replica.diverged ? badge("diverged") : "",
    html("span", { class: "quiet" }, facts.filter(Boolean).join(" · ")));
  if (replica.state === "opening") return [title];
  return [
    title, figures(replica),
    html("div", { class: "parts" }, copies(replica), html("div", { class: "times" },
      histogram("Answer time", "answer", replica.answer_time),
      replica.id ? histogram("Sync time", "sync", replica.sync_time) : "")),
    replica.last_fault ? html("p", { class: "alert slow fault" }, html("b", {}, "Last fault: "), replica.last_fault)
      : "",
  ];
}

// update replaces only what differs. A card changes with every operation, and an ID in it must stay selected.
function update(node, next) {
  if (node.isEqualNode(next)) return;
  const alike = node.cloneNode(false).isEqualNode(next.cloneNode(false));
  if (!alike || node.childNodes.length !== next.childNodes.length) node.replaceWith(next);
  else [...next.childNodes].forEach((child, i) => update(node.childNodes[i], child));
}

export function showReplicas(replicas) {
  show(byId("replica-alerts"), ...replicas.flatMap(alertsOf));
  update(byId("replicas"), html("div", { id: "replicas" },
    ...replicas.map((replica) => html("section", { class: "card replica" }, ...partsOf(replica)))));
}
