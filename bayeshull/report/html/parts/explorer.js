// The profile, the sections and the member's card. Thicknesses come in hundredths of a mm, and chances in thousandths.
function explore(ship) {
  const byId = (id) => document.getElementById(id);
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const MOST_MATCHES = 8, REACH = 40;
  const paths = all(".steel path"), drawings = all(".steel"), tables = all(".members");
  const state = { section: 0, age: ship.today, shading: "wastage", member: 0 };
  const sectionOf = (member) => ship.sections.findIndex((section) => member < section.end);
  const indicesOf = ({ first, end }) => Array.from({ length: end - first }, (_, offset) => first + offset);
  const mm = (hundredths) => (hundredths / 100).toFixed(2);
  const rangeOf = (member) => `${mm(member.lower[state.age])} to ${mm(member.upper[state.age])}`;
  const chanceOf = (member) => `${(member.chance[state.age] / 10).toFixed(1)}%`;
  const fullName = (index) =>
    ship.members[index].name + (ship.sections.length > 1 ? ` at ${ship.sections[sectionOf(index)].name}` : "");

  const measures = {
    wastage: (one) => (one.builtMm - one.median[state.age] / 100) / Math.max(one.builtMm - one.renewalMm, 1e-6),
    renewal: (one) => one.chance[state.age] / 1000,
    doubt: (one) => (one.upper[state.age] - one.lower[state.age]) / 100,
  };

  function shape(tag, attributes, text = "") {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return made;
  }

  function shade() {
    const scale = ship.scales[state.shading], label = ship.ages[state.age].label;
    const shades = ship.members.map((one) => scale.steps.filter((step) => measures[state.shading](one) > step).length);
    paths.forEach((path, index) => path.setAttribute("class", `s${shades[index]}`));
    for (const tank of all(".tank")) {
      const rising = ship.spaces[tank.dataset.space].map((index) => shades[index]).sort();
      tank.setAttribute("class", `tank s${rising[Math.ceil(ship.spaceQuantile * (rising.length - 1))]}`);
    }
    all(".chip").forEach((chip, number) => {
      const { first, end } = ship.sections[number];
      chip.setAttribute("class", `chip s${Math.max(...shades.slice(first, end))}`);
    });
    byId("year-label").textContent = label;
    byId("year").setAttribute("aria-valuetext", label);
    byId("legend-title").textContent = `${scale.title}. ${label}.`;
    all("#ship .key span").forEach((key, step) => (key.textContent = scale.labels[step]));
  }

  function fillTables() {
    for (const row of tables.filter((table) => table.open).flatMap((table) => all("tbody tr", table))) {
      const member = ship.members[row.dataset.member], name = row.cells[0];
      [mm(member.median[state.age]), rangeOf(member), chanceOf(member)].forEach((text, at) => (row.cells[5 + at].textContent = text));
      if (!name.firstElementChild) {
        const onclick = () => (chooseMember(Number(row.dataset.member)), byId("member").scrollIntoView({ block: "nearest" }));
        name.replaceChildren(element("button", { type: "button", onclick }, member.name));
      }
    }
  }

  function chart(member) {
    const [left, right, top, bottom] = [32, 286, 20, 156], lastYears = ship.ages.at(-1).years;
    const read = member.readings.flatMap(([survey, values]) => values.map((value) => [ship.surveys[survey].years, value]));
    const every = [member.renewalMm, ...member.lower.map(mm), ...member.upper.map(mm), ...read.map(([, value]) => value)];
    const least = Math.max(Math.floor(Math.min(...every) - 0.3), 0), most = Math.ceil(Math.max(...every));
    const x = (years) => left + ((right - left) * years) / lastYears;
    const y = (value) => bottom - ((bottom - top) * (value - least)) / (most - least);
    const points = (values) => values.map((value, at) => `${x(ship.ages[at].years)},${y(value / 100)}`);
    const across = (value, kind) => shape("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });
    const parts = [shape("text", { class: "level", x: left - 5, y: 6 }, "mm")];
    for (let value = least; value <= most; value += Math.ceil((most - least) / 5)) {
      parts.push(across(value, "grid"), shape("text", { class: "level", x: left - 5, y: y(value) }, value));
    }
    const stepYears = lastYears > 60 ? 25 : lastYears > 20 ? 10 : 5;
    for (const { years, year } of ship.ages.filter((age, at) => at !== ship.today && age.years % stepYears === 0)) {
      parts.push(shape("text", { x: x(years), y: bottom + 14 }, years || "age 0"), shape("text", { x: x(years), y: bottom + 26 }, year));
    }
    const now = x(ship.ages[state.age].years);
    return [
      ...parts,
      shape("polygon", { class: "band", points: [...points(member.upper), ...points(member.lower).reverse()].join(" ") }),
      shape("polyline", { points: points(member.median).join(" ") }),
      across(member.renewalMm, "limit"),
      shape("text", { x: left + 36, y: y(member.renewalMm) + 8 }, "renew under"),
      shape("line", { class: "now", x1: now, x2: now, y1: top, y2: bottom }),
      ...read.map(([years, value]) => shape("circle", { class: "event", cx: x(years), cy: y(value), r: 2.5 })),
    ];
  }

  const halo = shape("path", { class: "halo" });

  function showMember(index) {
    const member = ship.members[index];
    const texts = {
      name: fullName(index),
      space: member.space,
      built: `${member.builtMm} mm`,
      renewal: `${member.renewalMm.toFixed(2)} mm`,
      when: state.age === ship.today ? "Today" : `At age ${ship.ages[state.age].years}`,
      thickness: `${mm(member.median[state.age])} mm (${rangeOf(member)})`,
      chance: chanceOf(member),
    };
    for (const [name, text] of Object.entries(texts)) byId(`member-${name}`).textContent = text;
    const readings = member.readings.map(([survey, values]) => `${ship.surveys[survey].label}: ${values.join(", ")} mm`);
    const lines = [...(readings.length ? readings : ["Never gauged. It is estimated from the steel about it."]), ...member.repairs];
    byId("member-readings").replaceChildren(...lines.map((line) => element("li", {}, line)));
    byId("member-chart").replaceChildren(...chart(member));
    halo.setAttribute("d", paths[index].getAttribute("d"));
    drawings[sectionOf(index)].prepend(halo);
  }

  function chooseMember(index) {
    Object.assign(state, { member: index, section: sectionOf(index) });
    for (const kind of [".section", ".members", ".block", ".choice"]) {
      all(kind).forEach((one, number) => one.classList.toggle("chosen", number === state.section));
    }
    for (const choice of all(".choice")) choice.ariaCurrent = choice.classList.contains("chosen") ? "true" : null;
    showMember(index);
  }

  function chooseWorstOf(indices) {
    const value = (index) => measures[state.shading](ship.members[index]);
    chooseMember(indices.reduce((worst, index) => (value(index) > value(worst) ? index : worst)));
  }

  // A line is too thin to point at, so the nearest is taken.
  const segments = [];
  function memberNear(event, number) {
    const badge = event.target.closest(".badge");
    if (badge) return Number(badge.dataset.badge);
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(drawings[number].getScreenCTM().inverse());
    segments[number] ??= indicesOf(ship.sections[number]).flatMap((index) =>
      paths[index].getAttribute("d").split("M").slice(1).map((ends) => [index, ...ends.split(/[,L]/).map(Number)]),
    );
    let [nearest, least] = [null, REACH];
    for (const [index, x1, y1, x2, y2] of segments[number]) {
      const [dx, dy] = [x2 - x1, y2 - y1];
      const along = Math.min(Math.max(((point.x - x1) * dx + (point.y - y1) * dy) / (dx * dx + dy * dy || 1), 0), 1);
      const distance = Math.hypot(x1 + along * dx - point.x, y1 + along * dy - point.y);
      if (distance < least) [nearest, least] = [index, distance];
    }
    return nearest;
  }

  drawings.forEach((drawing, number) => {
    const { first, end } = ship.sections[number];
    drawing.tabIndex = 0;
    drawing.setAttribute("aria-label", `${drawing.getAttribute("aria-label")} The left and right arrows step through them, and the page keys ten at a time.`);
    drawing.addEventListener("pointermove", (event) => showMember(memberNear(event, number) ?? state.member));
    drawing.addEventListener("pointerleave", () => showMember(state.member));
    drawing.addEventListener("click", (event) => chooseMember(memberNear(event, number) ?? state.member));
    drawing.addEventListener("keydown", (event) => {
      const step = { ArrowRight: 1, ArrowLeft: -1, PageDown: 10, PageUp: -10 }[event.key];
      if (step !== undefined) {
        event.preventDefault();
        chooseMember(Math.min(Math.max(state.member + step, first), end - 1));
      }
    });
  });

  for (const choice of all(".choice, .block, .tank")) {
    choice.addEventListener("click", (event) => {
      event.preventDefault();
      chooseWorstOf(ship.spaces[choice.dataset.space] ?? indicesOf(ship.sections[choice.dataset.section]));
    });
  }

  // Whole words come before parts of words, so that "DL1" is found before "DL10"; and then the section on show.
  function matches(text) {
    const words = wordsOf(text);
    const ranked = ship.members.map((_, index) => {
      const own = wordsOf(fullName(index)), name = own.join(" ");
      const whole = words.filter((word) => own.includes(word)).length + name.startsWith(`${words.join(" ")} `) + 2 * (name === words.join(" "));
      return words.length && hasAll(words, [...own, ...wordsOf(ship.members[index].space).filter((word) => word.length > 2)]) && [2 * whole + (sectionOf(index) === state.section), index];
    });
    return ranked.filter(Boolean).sort((one, other) => other[0] - one[0]).slice(0, MOST_MATCHES).map(([, index]) => index);
  }

  byId("search").addEventListener("input", ({ target }) => {
    const found = matches(target.value);
    const buttons = found.map((index) => element("button", { type: "button", onclick: () => chooseMember(index) }, fullName(index)));
    const shown = found.length || !target.value.trim() ? buttons : ["No member of the sections has that name. Other gauged steel is listed under Class."];
    byId("matches").replaceChildren(...shown.map((one) => element("li", {}, one)));
    if (found.length) chooseMember(found[0]);
  });
  byId("year").addEventListener("input", ({ target }) => {
    state.age = Number(target.value);
    for (const heading of all(".members th:nth-child(n + 6)")) heading.removeAttribute("aria-sort");
    shade();
    fillTables();
    showMember(state.member);
  });
  byId("shading").addEventListener("change", ({ target }) => {
    state.shading = target.value;
    shade();
  });
  for (const table of tables) table.addEventListener("toggle", fillTables);
  shade();
  chooseWorstOf([...ship.members.keys()]);
}

if (document.getElementById("forecast")) explore(JSON.parse(document.getElementById("forecast").textContent));
