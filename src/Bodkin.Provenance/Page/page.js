// Joins the graph and the panes: pointing at a byte on either side lights what belongs to it on the other.
const data = JSON.parse(document.getElementById('data').textContent);
const maxInputPanes = 3;
const hues = [205, 140, 330, 265, 20, 175, 85, 0];
const unlit = () => ({ lit: [], run: [] });
const count = (number, one, many = `${one}s`) => `${number.toLocaleString('en')} ${number === 1 ? one : many}`;
const say = (id, text) => { document.getElementById(id).textContent = text; };
const reasons = {
  stream: 'it passed through a stream',
  replaced: 'it was overwritten or removed',
  changed: 'the file has changed since',
  unread: 'the file was not read',
};

let output;
let inputPanes = [];
let isPinned = false;
const graph = new GraphView(
  document.getElementById('graph'), data.vertices, data.edges,
  path => chooseOutput(data.outputs.find(file => file.path === path)));
const outputPane = data.outputs.length > 0 && new Pane(document.getElementById('output'), 'Output', {
  choose: chooseOutput,
  point: (start, end, isClick) => mayMove(isClick) && pointAtOutput(start, end),
});

// Files are named from the folder that they are all in.
function name(files) {
  const paths = files.map(file => file.path).filter(path => path.startsWith('/') && !path.startsWith('/dev/'));
  let folder = paths[0]?.replace(/[^/]*$/, '') ?? '';
  while (!paths.every(path => path.startsWith(folder))) {
    folder = folder.replace(/[^/]*\/$/, '');
  }
  folder = folder === '/' ? '' : folder;
  files.forEach(file => { file.name = file.path.startsWith(folder) ? file.path.slice(folder.length) : file.path; });
  return folder;
}

function load(file) {
  file.bytes ??= file.missing
    ? new Uint8Array(Math.min(file.size, file.limit))
    : Uint8Array.from(atob(file.base64), character => character.charCodeAt(0));
  file.note = (file.bytes.length < file.size ? `The first ${file.bytes.length.toLocaleString('en')} of ` : '')
    + count(file.size, 'byte') + (file.missing ? `; no text, as ${reasons[file.missing]}` : '');
  return file;
}

function chooseOutput(file) {
  output = load(file);
  isPinned = false;
  output.links ??= output.runs.map(([start, length, source, from, spread]) =>
    ({ start, end: start + length, source: data.sources[source], from, to: from + (spread || length), spread }));
  const sources = [...new Set(output.links.map(link => link.source))];
  for (const [index, source] of sources.entries()) {
    source.tint = `hsl(${hues[index % hues.length]} 80% 55% / 22%)`;
    source.size = source.missing
      ? output.links.reduce((size, link) => link.source === source ? Math.max(size, link.to) : size, source.size)
      : source.size;
    source.bytes = source.missing ? undefined : source.bytes;
  }
  if (output.missing) {
    rebuild();
  }

  outputPane.show(output, tints(output, output.links.map(link => [link.start, link.end, link.source.tint])));
  document.getElementById('inputs').replaceChildren();
  drawGraph(sources);
  inputPanes = sources.slice(0, maxInputPanes).map(() => addInputPane(sources));
  inputPanes.forEach((pane, index) => showSource(pane, sources[index]));
  say('status', sources.length > 0
    ? 'Point at the output to light up the bytes that it came from, or at a source to go forwards. Click to hold.'
    : 'No byte of this output came from a watched file.');
}

// What went into a stream is gone. Its sources are the best picture of it.
function rebuild() {
  for (const link of output.links.filter(link => link.spread <= 1)) {
    const bytes = link.source.bytes ?? load(link.source).bytes;
    for (let offset = link.start; offset < Math.min(link.end, output.bytes.length); offset++) {
      output.bytes[offset] = bytes[link.from + (link.spread ? 0 : offset - link.start)] ?? 0;
    }
  }
  output.note = output.note.replace('no text', 'shown as the bytes of its sources');
}

// Colours each byte once, however many ranges overlap it.
function tints(file, ranges) {
  const colours = new Array(file.bytes.length);
  let done = 0;
  for (const [start, end, tint] of ranges.sort((a, b) => a[0] - b[0])) {
    colours.fill(tint, Math.max(start, done), end);
    done = Math.max(done, end);
  }
  return colours;
}

function addInputPane(sources) {
  const pane = new Pane(document.getElementById('inputs'), 'Source', {
    choose: source => showSource(pane, source),
    point: (start, end, isClick) => mayMove(isClick) && pointAtSource(pane.file, start, end),
  });
  pane.offer(sources);
  return pane;
}

function showSource(pane, source) {
  const used = output.links.filter(link => link.source === source).map(link => [link.from, link.to, source.tint]);
  pane.show(load(source), tints(source, used));
  pane.reveal(used[0][0]);
}

function drawGraph(sources) {
  const colours = new Map(sources.map(source => [source.path, source.tint]));
  const drawn = graph.draw(output?.path, colours, new Set(data.outputs.map(file => file.path)));
  if (drawn < data.vertices.length) {
    say('graph-note', `The ${drawn} nearest to the output. A dashed arrow carried no bytes.`);
  }
}

function mayMove(isClick) {
  isPinned = isClick ? !isPinned : isPinned;
  return isClick || !isPinned;
}

function pointAtOutput(start, end) {
  const hits = output.links.filter(link => link.start < end && start < link.end).map(link => {
    const shift = link.from - link.start;
    const inOutput = [Math.max(start, link.start), Math.min(end, link.end)];
    return { link, inOutput, inSource: link.spread ? [link.from, link.to] : inOutput.map(offset => offset + shift) };
  });
  const sources = [...new Set(hits.map(hit => hit.link.source))];
  for (const source of sources.slice(0, inputPanes.length)) {
    let pane = inputPanes.find(pane => pane.file === source);
    if (!pane) {
      pane = inputPanes.findLast(pane => !sources.slice(0, inputPanes.length).includes(pane.file));
      showSource(pane, source);
    }
    pane.reveal(hits.find(hit => hit.link.source === source).inSource[0]);
  }
  light(hits, output, [start, end]);
  tell(output, [start, end], '←', hits.map(hit => [hit.link.source, hit.inSource]), 'no source');
}

function pointAtSource(source, start, end) {
  const hits = output.links.filter(link => link.source === source && link.from < end && start < link.to).map(link => {
    const shift = link.start - link.from;
    const inSource = [Math.max(start, link.from), Math.min(end, link.to)];
    return { link, inSource, inOutput: link.spread ? [link.start, link.end] : inSource.map(offset => offset + shift) };
  });
  if (hits.length > 0) {
    outputPane.reveal(hits[0].inOutput[0]);
  }
  light(hits, source, [start, end]);
  tell(source, [start, end], '→', hits.map(hit => [output, hit.inOutput]), `not in ${output.name}`);
}

function light(hits, pointedFile, pointedRange) {
  const marks = new Map([output, ...data.sources].map(file => [file, unlit()]));
  marks.get(pointedFile).lit.push(pointedRange);
  for (const { link, inOutput, inSource } of hits) {
    marks.get(output).lit.push(inOutput);
    marks.get(output).run.push([link.start, link.end]);
    marks.get(link.source).lit.push(inSource);
    marks.get(link.source).run.push([link.from, link.to]);
  }
  [outputPane, ...inputPanes].forEach(pane => pane.light(marks.get(pane.file)));
  graph.light(hits.map(hit => hit.link.source.path), output.path);
}

function tell(file, range, arrow, others, otherwise) {
  const place = ([{ name }, [start, end]]) =>
    end - start > 1 ? `${name}, bytes ${start}–${end - 1}` : `${name}, byte ${start}`;
  const places = others.slice(0, 8).map(place).concat(others.length > 8 ? [`${others.length - 8} more`] : []);
  say('status', `${place([file, range])} ${arrow} ${places.join('; ') || otherwise}`);
}

const folder = name([...data.outputs, ...data.sources]);
const processes = data.vertices.filter(vertex => 'pid' in vertex).length;
say('summary', `${count(processes, 'process', 'processes')}, ${count(data.outputs.length, 'output')} and `
  + `${count(data.sources.length, 'source')}${folder && ` in ${folder}`}`);
if (outputPane) {
  outputPane.offer(data.outputs);
  chooseOutput(data.outputs.find(file => file.runs.length > 0) ?? data.outputs[0]);
} else {
  drawGraph([]);
  say('status', 'Nothing was written to a watched file.');
}
