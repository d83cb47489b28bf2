// Shows the bytes of one file as text. Only the rows in sight exist, with an element for each character.
class Pane {
  static rowHeight = 20;
  static gutterColumns = 11;
  static decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

  // The owner is told of the file that the user chooses, and of the characters pointed at.
  constructor(holder, title, { choose, point }) {
    this.element = document.getElementById('pane').content.firstElementChild.cloneNode(true);
    holder.append(this.element);
    [this.list, this.note, this.text, this.sheet, this.rows] =
      ['select', '.note', '.text', '.sheet', '.rows'].map(name => this.element.querySelector(name));
    this.element.querySelector('h2').textContent = title;
    this.list.ariaLabel = title;
    this.list.addEventListener('change', () => choose(this.files[this.list.selectedIndex]));
    this.text.addEventListener('scroll', () => this.render());
    new ResizeObserver(() => this.file && this.wrap()).observe(this.text);

    const pointAt = (offset, isClick) => point(this.cursor = offset, offset + this.character(offset).length, isClick);
    for (const type of ['mouseover', 'click']) {
      this.rows.addEventListener(type, ({ target }) => {
        if (target.dataset.offset) {
          pointAt(Number(target.dataset.offset), type === 'click');
        }
      });
    }
    this.text.addEventListener('keydown', event => {
      const offset = this.neighbour(event.key);
      if (offset >= 0 && offset < this.length) {
        event.preventDefault();
        this.reveal(offset);
        pointAt(offset, false);
      }
    });
  }

  offer(files) {
    this.files = files;
    this.list.replaceChildren(...files.map(file => new Option(file.name)));
  }

  // `tints` has a colour, or nothing, for each byte.
  show(file, tints) {
    Object.assign(this, { file, tints, length: file.bytes.length, cursor: 0, marks: { lit: [], run: [] } });
    this.list.selectedIndex = this.files.indexOf(file);
    this.list.title = file.path;
    this.list.style.setProperty('--tint', file.tint ?? null);
    this.note.textContent = this.note.title = file.note;
    this.text.scrollTop = 0;
    this.wrap();
  }

  // Each of `lit` and `run` is a list of [start, end].
  light(marks) {
    this.marks = marks;
    for (const cell of this.rows.querySelectorAll('span')) {
      const start = Number(cell.dataset.offset);
      const end = start + Number(cell.dataset.length);
      for (const [name, ranges] of Object.entries(marks)) {
        cell.classList.toggle(name, ranges.some(range => range[0] < end && start < range[1]));
      }
    }
  }

  reveal(offset) {
    const top = this.rowOf(offset) * Pane.rowHeight;
    if (top < this.text.scrollTop || top + 2 * Pane.rowHeight > this.text.scrollTop + this.text.clientHeight) {
      this.text.scrollTop = top - this.text.clientHeight / 2;
      this.render();
    }
  }

  neighbour(key) {
    const row = this.rowOf(this.cursor);
    const inRow = other => Math.min(this.starts[other] + this.cursor - this.starts[row], this.starts[other + 1] - 1);
    return {
      ArrowLeft: this.cursor - 1,
      ArrowRight: this.cursor + this.character(this.cursor).length,
      ArrowUp: inRow(row - 1),
      ArrowDown: inRow(row + 1),
    }[key];
  }

  rowOf(offset) {
    let [low, high] = [0, this.starts.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      [low, high] = this.starts[middle] <= offset ? [middle, high] : [low, middle];
    }
    return low;
  }

  character(offset) {
    const first = this.file.bytes[offset];
    if (first >= 0x20 && first < 0x7f) {
      return { text: String.fromCharCode(first), length: 1 };
    }
    const length = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;
    if (first >= 0xc2 && (this.file.bytes[offset + 1] & 0xc0) === 0x80) {
      try {
        const text = Pane.decoder.decode(this.file.bytes.subarray(offset, offset + length));
        return /\p{C}|\p{Zl}|\p{Zp}/u.test(text) ? { text: '·', length, isSymbol: true } : { text, length };
      } catch {
        // It is not UTF-8, and is shown as one byte.
      }
    }
    return { text: { 9: '→', 10: '¶' }[first] ?? '·', length: 1, isSymbol: true };
  }

  wrap() {
    const context = document.createElement('canvas').getContext('2d');
    context.font = getComputedStyle(this.text).font;
    const fitting = Math.floor(this.text.clientWidth / context.measureText('0').width);
    const columns = Math.max(16, fitting - Pane.gutterColumns);
    this.starts = [0];
    for (let offset = 0, used = 0; offset < this.length;) {
      const { length } = this.character(offset);
      const isNewline = this.file.bytes[offset] === 10;
      [offset, used] = [offset + length, used + (length > 2 ? 2 : 1)];
      if (isNewline || (used >= columns && this.file.bytes[offset] !== 10) || offset >= this.length) {
        this.starts.push(offset);
        used = 0;
      }
    }
    this.sheet.style.height = `${(this.starts.length - 1) * Pane.rowHeight}px`;
    this.render();
  }

  render() {
    const first = Math.floor(this.text.scrollTop / Pane.rowHeight);
    const last = Math.min(this.starts.length - 1, first + Math.ceil(this.text.clientHeight / Pane.rowHeight) + 1);
    const rows = [];
    for (let index = first; index < last; index++) {
      const row = Object.assign(document.createElement('div'), { className: 'row' });
      row.dataset.start = this.starts[index];
      for (let offset = this.starts[index]; offset < this.starts[index + 1];) {
        const { text, length, isSymbol } = this.character(offset);
        const cell = Object.assign(document.createElement('span'), { textContent: text });
        Object.assign(cell.dataset, { offset, length });
        cell.classList.toggle('symbol', Boolean(isSymbol));
        cell.style.setProperty('--tint', this.tints[offset] ?? 'none');
        row.append(cell);
        offset += length;
      }
      rows.push(row);
    }
    this.rows.style.top = `${first * Pane.rowHeight}px`;
    this.rows.replaceChildren(...rows);
    this.light(this.marks);
  }
}
