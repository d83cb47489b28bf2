// Draws files and processes in columns, so that data flows from left to right.
class GraphView {
  static maxVertices = 300;
  static rowHeight = 46;
  static boxHeight = 34;
  static gap = 38;
  static margin = 14;

  // An edge is [from, to, whether bytes passed along it].
  constructor(holder, vertices, edges, choose) {
    Object.assign(this, { holder, choose });
    this.vertices = vertices.map(vertex => ({ ...vertex, ins: [], outs: [] }));
    this.files = new Map(this.vertices.filter(vertex => !('pid' in vertex)).map(file => [file.path, file]));
    for (const [from, to, isFlow] of edges) {
      const edge = { from: this.vertices[from], to: this.vertices[to], isFlow: isFlow === 1 };
      edge.from.outs.push(edge);
      edge.to.ins.push(edge);
    }
  }

  // Of a large graph, only what is nearest to the output is drawn. Returns how many vertices were.
  draw(outputPath, tints, choosable) {
    const output = this.files.get(outputPath);
    const isLarge = this.vertices.length > GraphView.maxVertices;
    this.shown = !isLarge ? this.vertices
      : [...GraphView.reach([output ?? this.vertices[0]], 'ins', 'from', () => true)].slice(0, GraphView.maxVertices);
    const shown = new Set(this.shown);
    this.edges = this.shown.flatMap(vertex => vertex.outs.filter(edge => shown.has(edge.to)));
    const { width, height } = this.arrange();
    const svg = GraphView.add(null, 'svg', { viewBox: `0 0 ${width} ${height}`, role: 'img' });
    svg.style.width = `clamp(${width * 0.7}px, 100%, ${width}px)`;
    const arrow = GraphView.add(svg, 'marker', {
      id: 'arrow', markerWidth: 8, markerHeight: 8, refX: 7, refY: 4, orient: 'auto', markerUnits: 'userSpaceOnUse',
    });
    GraphView.add(arrow, 'path', { d: 'M0 0L8 4L0 8z' });
    this.edges.forEach(edge => this.drawEdge(svg, edge));
    for (const vertex of this.shown) {
      const isFile = !('pid' in vertex);
      this.drawVertex(svg, vertex, isFile && tints.get(vertex.path), isFile && choosable.has(vertex.path));
    }
    this.holder.replaceChildren(svg);
    output?.element.classList.add('chosen');
    output?.element.scrollIntoView({ block: 'nearest', inline: 'nearest' });
    return this.shown.length;
  }

  // Lights the ways from some sources to an output.
  light(sourcePaths, outputPath) {
    const find = paths => paths.map(path => this.files.get(path)).filter(Boolean);
    const after = GraphView.reach(find(sourcePaths), 'outs', 'to', edge => edge.isFlow);
    const before = GraphView.reach(find([outputPath]), 'ins', 'from', edge => edge.isFlow);
    const isLit = vertex => after.has(vertex) && before.has(vertex);
    this.shown.forEach(vertex => vertex.element.classList.toggle('lit', isLit(vertex)));
    this.edges.forEach(edge => edge.element.classList.toggle('lit', edge.isFlow && isLit(edge.from) && isLit(edge.to)));
  }

  static reach(starts, edges, end, follows) {
    const found = new Set(starts);
    found.forEach(vertex => vertex[edges].filter(follows).forEach(edge => found.add(edge[end])));
    return found;
  }

  // Gives each vertex a column after those that feed it. An edge that closes a circle runs backwards.
  rank() {
    const shown = new Set(this.shown);
    this.shown.forEach(vertex => { vertex.column = undefined; });
    const visit = vertex => {
      if (vertex.column === undefined) {
        vertex.column = -1;
        vertex.column = 1 + Math.max(-1, ...vertex.ins.filter(edge => shown.has(edge.from)).map(e => visit(e.from)));
      }
      return vertex.column;
    };
    this.shown.forEach(visit);
    for (const source of this.shown.filter(vertex => vertex.column === 0)) {
      const next = source.outs.filter(edge => shown.has(edge.to)).map(edge => edge.to.column - 1);
      source.column = next.length ? Math.max(0, Math.min(...next)) : 0;
    }
  }

  arrange() {
    this.rank();
    const columns = [];
    const place = item => { (columns[item.column] ??= []).push(item); return item; };
    for (const vertex of this.shown) {
      const name = vertex.path.startsWith('/dev/') ? vertex.path
        : vertex.path.split('/').pop().replace(/^(pipe|socket|memory):.*/, '$1');
      vertex.label = name.length > 22 ? `${name.slice(0, 10)}…${name.slice(-11)}` : name;
      place(Object.assign(vertex, { width: Math.max(62, vertex.label.length * 7.3 + 22), before: [] }));
    }

    // An edge gets a place of its own in each column that it crosses.
    for (const edge of this.edges) {
      edge.stops = [edge.from];
      for (let column = edge.from.column + 1; column < edge.to.column; column++) {
        edge.stops.push(place({ column, width: 0, before: [edge.stops.at(-1)] }));
      }
      edge.to.before.push(...(edge.from.column < edge.to.column ? [edge.stops.at(-1)] : []));
      edge.stops.push(edge.to);
    }

    const filled = columns.filter(Boolean);
    const height = Math.max(1, ...filled.map(column => column.length)) * GraphView.rowHeight + GraphView.margin;
    const level = item => item.before.length
      ? item.before.reduce((sum, other) => sum + other.y, 0) / item.before.length : height;
    let x = GraphView.margin;
    for (const column of filled) {
      const width = Math.max(...column.map(item => item.width));
      column.sort((a, b) => level(a) - level(b)).forEach((item, row) => Object.assign(item, {
        x: x + width / 2,
        y: height / 2 + (row - (column.length - 1) / 2) * GraphView.rowHeight,
        width: item.width || width,
      }));
      x += width + GraphView.gap;
    }
    return { width: Math.max(1, x - GraphView.gap + GraphView.margin), height };
  }

  drawEdge(svg, edge) {
    const isBack = edge.from.column >= edge.to.column;
    const [side, drop] = isBack ? [-1, GraphView.boxHeight / 3] : [1, 0];
    const steps = edge.stops.slice(1).map((to, i) => {
      const from = edge.stops[i];
      const [start, end] = [from.x + side * from.width / 2, to.x - side * to.width / 2];
      const [middle, y1, y2] = [(start + end) / 2, from.y + drop, to.y + drop];
      return `${i ? 'L' : 'M'}${start} ${y1}C${middle} ${y1 + drop} ${middle} ${y2 + drop} ${end} ${y2}`;
    });
    edge.element = GraphView.add(
      svg, 'path', { d: steps.join(''), class: edge.isFlow ? 'edge' : 'edge idle', 'marker-end': 'url(#arrow)' });
  }

  drawVertex(svg, vertex, tint, isChoosable) {
    const kind = 'pid' in vertex ? 'process' : vertex.path.startsWith('/') ? 'file' : 'stream';
    const group = vertex.element = GraphView.add(svg, 'g', {
      class: `vertex ${kind}${isChoosable ? ' choosable' : ''}`, transform: `translate(${vertex.x} ${vertex.y})`,
    });
    const [width, height] = [vertex.width, GraphView.boxHeight];
    GraphView.add(group, 'title').textContent = vertex.path;
    GraphView.add(group, 'rect', { x: -width / 2, y: -height / 2, width, height, rx: kind === 'process' ? 4 : 17 });
    GraphView.add(group, 'text', { y: kind === 'process' ? -2 : 4 }).textContent = vertex.label;
    if (kind === 'process') {
      GraphView.add(group, 'text', { y: 11, class: 'detail' }).textContent = vertex.pid;
    }
    if (tint) {
      group.style.setProperty('--tint', tint);
    }
    if (isChoosable) {
      group.addEventListener('click', () => this.choose(vertex.path));
    }
  }

  static add(parent, name, attributes = {}) {
    const element = document.createElementNS('http://www.w3.org/2000/svg', name);
    Object.entries(attributes).forEach(([key, value]) => element.setAttribute(key, value));
    parent?.append(element);
    return element;
  }
}
