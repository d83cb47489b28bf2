'use strict';

const $ = selector => document.querySelector(selector);
const data = JSON.parse($('#data').textContent);
const number = value => value.toLocaleString('en-US');
const percent = (part, whole) => `${(whole ? 100 * part / whole : 0).toFixed(1)}%`;

// Strings become text nodes, so nothing that the program named is ever parsed as markup.
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

function fill(parent, children) {
  parent.replaceChildren();
  children.forEach(child => parent.append(child));
}

function meter(part, whole) {
  const bar = make('i', '');
  bar.style.width = percent(part, whole);
  return make('span', 'meter', bar);
}

// Makes one of some elements the chosen one, at first and whenever one is clicked.
function offer(elements, show, first = 0) {
  elements.forEach((element, index) => element.onclick = () => {
    elements.forEach(other => other.classList.toggle('chosen', other === element));
    show(index);
  });
  elements[first]?.onclick();
}

function offerTabs(nav, names, show) {
  const tabs = names.map(name => make('button', '', name));
  fill(nav, tabs.length > 1 ? tabs : []);
  offer(tabs, show);
}

// ---- Findings

// A path's frames, innermost first. An instruction has several if calls were inlined.
function framesOf(side) {
  return side.path.flatMap((index, step) => {
    const location = data.locations[index];
    return location.frames.map((frame, depth) => {
      const file = data.files[frame.file];
      const where = frame.line ? `${file.path.split('/').pop()}:${frame.line}`
        : location.module ? `${location.module}+${location.offset}` : '';
      return { ...frame, file, where, location, step, isInlined: depth < location.frames.length - 1 };
    });
  });
}

// The frame that a user can most likely change: the first with source that is not the system's.
function ownFrame(frames) {
  const hasSource = frame => frame.line in frame.file.lines;
  const own = frames.findIndex(frame => hasSource(frame) && !frame.file.path.startsWith('/usr/'));
  return Math.max(0, own >= 0 ? own : frames.findIndex(hasSource));
}

function showSource(pane, { file, line, location }) {
  const margin = 5;
  const rows = Array.from({ length: 2 * margin + 1 }, (_, i) => line - margin + i)
    .filter(near => line in file.lines && near in file.lines)
    .map(near => {
      const row = make('div', near === line ? 'chosen' : '', file.lines[near]);
      row.dataset.line = near;
      return row;
    });
  const missing = line ? `The source of ${file.path}:${line} was not found.` : 'There is no source for this step.';
  fill(pane, rows.length ? rows : [make('p', 'quiet', missing), make('p', '', location.instruction)]);
}

function sideView(side, other) {
  const frames = framesOf(side);
  const instruction = make('span', 'quiet');
  const view = make('div', 'side', make('h3', '', side.name || side.role, instruction));
  if (frames.length === 0) {
    view.append(make('div', 'source', make('p', 'quiet', side.name ? 'No call allocated it.' : 'No path is known.')));
    return view;
  }

  // The callers that both paths have in common are dimmed.
  let shared = 0;
  while (other && !side.isCut && !other.isCut && shared < side.path.length
    && side.path.at(-1 - shared) === other.path.at(-1 - shared)) shared++;
  const steps = frames.map(frame => {
    const step = make('button', 'step', make('span', '', frame.name), make('span', 'quiet', frame.where));
    step.classList.toggle('shared', frame.step >= side.path.length - shared);
    step.classList.toggle('inlined', frame.isInlined);
    step.title = `${frame.name}\n${frame.line ? `${frame.file.path}:${frame.line}` : frame.where}`;
    return step;
  });
  const [source, path] = [make('div', 'source'), make('div', 'path')];
  fill(path, side.isCut ? [...steps, make('p', 'quiet', 'The outer callers are left out.')] : steps);
  offer(steps, index => {
    instruction.textContent = frames[index].location.instruction;
    showSource(source, frames[index]);
  }, ownFrame(frames));
  view.append(source, path);
  return view;
}

function summaryOf(side, _, sides) {
  const frames = framesOf(side);
  const own = ownFrame(frames);
  const name = [side.name || frames[0]?.name, (side.name || own > 0) && frames[own]?.name].filter(Boolean);
  const cell = make('td', 'where', name.join(' from ') || 'unknown', make('span', 'quiet', frames[own]?.where ?? ''));
  cell.style.width = `${80 / sides.length}%`;
  return cell;
}

function showList({ title, columns, count, whole, items }) {
  $('#list-title').textContent = title;
  $('#list-count').textContent = count === 0 ? 'none found'
    : items.length < count ? `the largest ${number(items.length)} of ${number(count)}` : number(count);
  const heads = [
    ...['#', columns[0], 'share', ...columns.slice(1)].map(name => make('th', 'number', name)),
    ...(items[0]?.sides ?? []).map(side => make('th', '', side.role))];
  fill($('thead'), [make('tr', '', ...heads)]);
  const rows = items.map(({ amounts: [first, ...others], sides }, index) => {
    const row = make('tr', '',
      make('td', 'number quiet', index + 1),
      make('td', 'number', number(first)),
      make('td', 'number', percent(first, whole), meter(first, whole)),
      ...others.map(amount => make('td', 'number', number(amount))),
      ...sides.map(summaryOf));
    row.tabIndex = 0;
    row.onkeydown = event => {
      const next = { ArrowDown: row.nextSibling, ArrowUp: row.previousSibling, Enter: row }[event.key];
      if (!next) return;
      event.preventDefault();
      next.focus();
      next.click();
    };
    return row;
  });
  fill($('#ranking tbody'), rows);
  fill($('#sides'), []);
  offer(rows, index => {
    // An object that no call allocated has nothing to show beside a pair.
    const sides = items[index].sides.filter((side, _, all) => side.path.length > 0 || all.length < 3);
    fill($('#sides'), sides.map(side => sideView(side, sides.findLast(other => other !== side))));
  });
}

// ---- The flame graph. Box 0 is above all others, and a parent precedes its children.

const { parents, keys, calls, metrics, functions } = data.flame;
const view = { metric: metrics[0], zoomed: 0 };
const nameOf = box => functions[keys[box]].name;
const isMatch = box => box > 0 && $('#search').value !== ''
  && nameOf(box).toLowerCase().includes($('#search').value.toLowerCase());
const hash = text => [...text].reduce((sum, next) => (sum * 31 + next.codePointAt(0)) % 9973, 7);
const modules = [...new Set(functions.map(each => each.module))];
const children = parents.map(() => []);
parents.forEach((parent, box) => box > 0 && children[parent].push(box));

function boxView(box, left, width, depth, isAbove) {
  const { name, own, inclusive } = view.metric;
  const { module } = functions[keys[box]];
  const element = make('button', 'box', width > .015 ? nameOf(box) : '');
  element.classList.toggle('above', isAbove);
  element.classList.toggle('match', isMatch(box));
  Object.assign(element.style, { left: `${100 * left}%`, width: `${100 * width}%`, top: `${22 * depth}px` });

  // The program's own code is warm, and each library has a cool colour.
  const isLibrary = /\.so\b|^\[/.test(module);
  const hue = isLibrary ? 150 + modules.indexOf(module) * 37 % 80 : 14 + hash(nameOf(box)) % 30;
  element.style.setProperty('--hue', hue);
  element.style.setProperty('--light', `${(isLibrary ? 80 : 74) + hash(nameOf(box)) % 7}%`);
  element.title = `${nameOf(box)}${module && ` (${module})`}: ${number(inclusive[box])} ${name} `
    + `(${percent(inclusive[box], inclusive[0])}), ${number(own[box])} in itself`
    + (calls[box] ? `, ${number(calls[box])} calls` : '');
  element.onmouseenter = element.onfocus = () => $('#pointed').textContent = element.title;
  element.onclick = () => drawFlame({ zoomed: box });
  return element;
}

function drawFlame(change) {
  const { metric: { name, inclusive }, zoomed } = Object.assign(view, change);
  const above = [];
  for (let box = zoomed; box > 0; box = parents[box]) above.push(parents[box]);
  const boxes = above.reverse().map((box, depth) => boxView(box, 0, 1, depth, true));
  const widthOf = box => inclusive[box] / inclusive[zoomed];
  const narrowest = .001;
  const waiting = [[zoomed, 0, above.length]];
  let rows = 0;
  while (waiting.length > 0) {
    let [box, left, depth] = waiting.pop();
    boxes.push(boxView(box, left, box === zoomed ? 1 : widthOf(box), depth, false));
    rows = Math.max(rows, depth + 1);
    for (const child of children[box].sort((a, b) => inclusive[b] - inclusive[a])) {
      if (widthOf(child) >= narrowest) waiting.push([child, left, depth + 1]);
      left += widthOf(child);
    }
  }
  fill($('#flame'), boxes);
  $('#flame').style.height = `${22 * rows}px`;

  // A match below another is part of it already.
  const isCovered = [];
  let matched = 0;
  parents.forEach((parent, box) => {
    if (isMatch(box) && !isCovered[parent]) matched += inclusive[box];
    isCovered[box] = isCovered[parent] || isMatch(box);
  });
  $('#matches').textContent = $('#search').value ? `${percent(matched, inclusive[0])} of ${name} match` : name;
}

// ---- The page

function histogramView({ title, bins }) {
  const all = bins.reduce((sum, bin) => sum + bin.count, 0);
  const most = bins.reduce((largest, bin) => Math.max(largest, bin.count), 0);
  const rows = bins.map(({ range, count }) => make('tr', '',
    make('td', 'number quiet', range), make('td', 'number', number(count)),
    make('td', 'number quiet', percent(count, all)), make('td', '', meter(count, most))));
  return make('section', '', make('div', 'bar', make('h2', '', title)), make('table', '', ...rows));
}

document.title = `${data.tool}: ${data.command}`;
$('#tool').textContent = data.tool;
$('#command').textContent = $('#command').title = data.command;
$('#processes').textContent =
  (data.processes.length > 1 ? `The sum of ${data.processes.length} processes: ` : '') + data.processes.join('; ');
fill($('#notes'), data.notes.map(note => make('li', '', note)));
fill($('#totals'), data.totals.map(({ name, value, share }) =>
  make('div', '', make('dt', '', name), make('dd', '', make('b', '', value), share && make('span', '', share)))));
fill($('#histograms'), data.histograms.map(histogramView));
$('#findings').hidden = data.lists.length === 0;
offerTabs($('#lists'), data.lists.map(list => list.title), index => showList(data.lists[index]));
$('#graph').hidden = parents.length === 1;
offerTabs($('#metrics'), metrics.map(each => each.name), index => drawFlame({ metric: metrics[index], zoomed: 0 }));
$('#search').oninput = () => drawFlame();
